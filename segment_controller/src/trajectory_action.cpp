#include "trajectory_action.hpp"

#include <cmath>

namespace tt_motion
{

TrajectoryAction::TrajectoryAction(const rclcpp_lifecycle::LifecycleNode::SharedPtr& node,
                                   const rclcpp::CallbackGroup::SharedPtr& group,
                                   std::vector<std::string> joints, const Limits& limits,
                                   SharedFollower& shared)
    : clock_(node->get_clock()), joints_(std::move(joints)), limits_(limits), shared_(shared)
{
  // Every goal is accepted, since only a result can say why one cannot run.
  server_ = rclcpp_action::create_server<Action>(
      node, "~/follow_joint_trajectory",
      [](const auto&, auto) { return rclcpp_action::GoalResponse::ACCEPT_AND_EXECUTE; },
      [](auto) { return rclcpp_action::CancelResponse::ACCEPT; }, [this](const std::shared_ptr<Handle> goal)
      { start(goal); }, rcl_action_server_get_default_options(), group);
}

void TrajectoryAction::supervise()
{
  if (!goal_)
    return;
  std::unique_lock lock(shared_.mutex);
  if (!shared_.follower)
  {
    lock.unlock();
    return finish(Action::Result::INVALID_GOAL, "the controller was deactivated");
  }
  const FollowerStatus status = shared_.follower->status();
  const Command command = shared_.follower->command();
  auto feedback = std::make_shared<Action::Feedback>();
  feedback->actual.positions = shared_.measured;
  feedback->header.stamp = rclcpp::Time(shared_.cycle_stamp_ns);
  lock.unlock();

  if (status.accepted_ns != segment_ns_)
    return finish(Action::Result::INVALID_GOAL, "another trajectory took over");
  feedback->joint_names = joints_;
  for (std::size_t j = 0; j < command.size(); ++j)
  {
    feedback->desired.positions.push_back(command[j].position);
    feedback->error.positions.push_back(command[j].position - feedback->actual.positions[j]);
  }
  goal_->publish_feedback(feedback);

  const auto& request = *goal_->get_goal();
  const auto& errors = feedback->error.positions;
  if (status.is_moving)
  {
    last_moved_ns_ = status.time_ns;
    const auto cause = violation(errors, request.path_tolerance, limits_.path_tolerance);
    if (!ending_ && (goal_->is_canceling() || !cause.empty()))
    {
      ending_.emplace(cause.empty() ? Action::Result::SUCCESSFUL : Action::Result::PATH_TOLERANCE_VIOLATED,
                      cause);
      brake();
    }
    return;
  }
  const auto cause = violation(errors, request.goal_tolerance, limits_.goal_tolerance);
  const double asked_s = rclcpp::Duration(request.goal_time_tolerance).seconds();
  if (ending_)
    finish(ending_->first, ending_->second);
  else if (cause.empty())
    finish(Action::Result::SUCCESSFUL, "");
  else if ((status.time_ns - last_moved_ns_) / 1e9 > (asked_s ? asked_s : limits_.settling_s))
    finish(Action::Result::GOAL_TOLERANCE_VIOLATED, cause);
}

void TrajectoryAction::start(const std::shared_ptr<Handle>& goal)
{
  Segment segment = read_segment(goal->get_goal()->trajectory, joints_);
  segment.stamp_ns = segment.stamp_ns > clock_->now().nanoseconds() ? segment.stamp_ns : 0;
  const char* refusal = "the controller is not active";
  if (const std::lock_guard lock(shared_.mutex); shared_.follower)
  {
    refusal = shared_.follower->splice(std::move(segment), clock_->now().nanoseconds());
    if (!refusal)
    {
      segment_ns_ = shared_.follower->status().accepted_ns;
      last_moved_ns_ = shared_.follower->status().time_ns;
    }
  }
  if (refusal)
  {
    auto result = std::make_shared<Action::Result>();
    result->error_code = Action::Result::INVALID_GOAL;
    result->error_string = std::string("the trajectory was refused: ") + refusal;
    return goal->abort(result);
  }
  if (goal_)
    finish(Action::Result::INVALID_GOAL, "a newer goal came");
  goal_ = goal;
}

std::string TrajectoryAction::violation(const std::vector<double>& errors,
                                        const std::vector<control_msgs::msg::JointTolerance>& tolerances,
                                        double fallback) const
{
  for (std::size_t j = 0; j < joints_.size(); ++j)
  {
    double allowed = fallback;  // in the message, zero means the default and -1 means none
    for (const auto& tolerance : tolerances)
      allowed = tolerance.name == joints_[j] && tolerance.position ? tolerance.position : allowed;
    if (allowed > 0 && std::abs(errors[j]) > allowed)
      return joints_[j] + " is " + std::to_string(std::abs(errors[j])) + " from its command";
  }
  return "";
}

void TrajectoryAction::brake()
{
  const std::lock_guard lock(shared_.mutex);
  if (shared_.follower && shared_.follower->status().accepted_ns == segment_ns_)
  {
    segment_ns_ = clock_->now().nanoseconds();
    shared_.follower->brake(limits_.deceleration, segment_ns_);
  }
}

void TrajectoryAction::finish(std::int32_t code, const std::string& cause)
{
  auto result = std::make_shared<Action::Result>();
  result->error_code = code;
  result->error_string = cause;
  if (goal_->is_canceling())
    goal_->canceled(result);
  else if (code == Action::Result::SUCCESSFUL)
    goal_->succeed(result);
  else
    goal_->abort(result);
  goal_.reset();
  ending_.reset();
}

}  // namespace tt_motion
