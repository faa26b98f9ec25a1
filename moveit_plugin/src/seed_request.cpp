// A MoveIt request adapter that gives other planners our joint goals, or our whole path.

#include <algorithm>

#include <moveit/planning_interface/planning_request_adapter.hpp>
#include <pluginlib/class_list_macros.hpp>

#include "planner_client.hpp"

namespace tt_motion
{
namespace
{
using moveit_msgs::msg::Constraints;
constexpr double GOAL_TOLERANCE_RAD = 1e-4;

/// In the group's order, which STOMP insists on. Joints that our node does not plan keep their start.
Constraints at(const std::vector<std::string>& names, const std::vector<double>& positions,
               const moveit::core::JointModelGroup& group, moveit::core::RobotState state)
{
  state.setVariablePositions(names, positions);
  Constraints constraints;
  for (const auto& name : group.getActiveJointModelNames())
  {
    auto& joint = constraints.joint_constraints.emplace_back();
    joint.joint_name = name;
    joint.position = state.getVariablePosition(name);
    joint.tolerance_above = joint.tolerance_below = GOAL_TOLERANCE_RAD;
    joint.weight = 1.0;
  }
  return constraints;
}

bool isPose(const Constraints& goal)
{
  return !goal.position_constraints.empty() || !goal.orientation_constraints.empty();
}
}  // namespace

class SeedRequest : public planning_interface::PlanningRequestAdapter
{
public:
  void initialize(const rclcpp::Node::SharedPtr& node, const std::string& pipeline) override
  {
    client_ = std::make_unique<PlannerClient>(*node, pipeline);
    max_goals_ = std::max(parameter(*node, pipeline, "max_goals", 8), 1);
    seeds_path_ = parameter(*node, pipeline, "seed_path", false);
  }

  std::string getDescription() const override { return "tt_motion/SeedRequest"; }

  /// Never fails, since that would end the pipeline: without our answer, the planner tries alone.
  moveit::core::MoveItErrorCode adapt(const planning_scene::PlanningSceneConstPtr& scene,
                                      planning_interface::MotionPlanRequest& request) const override
  {
    const auto* group = scene->getRobotModel()->getJointModelGroup(request.group_name);
    const bool wants_path = seeds_path_ && request.trajectory_constraints.constraints.empty();
    const bool wants_goals =
        !seeds_path_ && std::any_of(request.goal_constraints.begin(), request.goal_constraints.end(), isPose);
    if (!group || !(wants_path || wants_goals))
      return Codes::SUCCESS;

    const auto reply = client_->ask(*scene, request, wants_path ? 1 : max_goals_, wants_goals);
    if (reply.error_code.val != Codes::SUCCESS)
    {
      RCLCPP_WARN(rclcpp::get_logger("tt_motion"), "The request stays as it was: %s",
                  reply.error_code.message.c_str());
      return Codes::SUCCESS;
    }
    const auto start = scene->getCurrentStateUpdated(request.start_state);
    request.goal_constraints.clear();
    for (const auto& goal : reply.goals)
      request.goal_constraints.push_back(at(goal.name, goal.position, *group, *start));
    if (wants_path)
    {
      const auto& path = reply.trajectories.front();
      for (const auto& point : path.points)
        request.trajectory_constraints.constraints.push_back(
            at(path.joint_names, point.positions, *group, *start));
      request.goal_constraints = {request.trajectory_constraints.constraints.back()};
    }
    return Codes::SUCCESS;
  }

private:
  std::unique_ptr<PlannerClient> client_;
  int max_goals_ = 1;
  bool seeds_path_ = false;
};
}  // namespace tt_motion

PLUGINLIB_EXPORT_CLASS(tt_motion::SeedRequest, planning_interface::PlanningRequestAdapter)
