// The FollowJointTrajectory action, through which MoveIt executes whole trajectories.

#pragma once

#include <control_msgs/action/follow_joint_trajectory.hpp>
#include <rclcpp_action/rclcpp_action.hpp>
#include <rclcpp_lifecycle/lifecycle_node.hpp>

#include "shared_follower.hpp"

namespace tt_motion
{

// `supervise` must run in the mutually exclusive `group` too.
class TrajectoryAction
{
public:
  struct Limits
  {
    double path_tolerance, goal_tolerance, settling_s, deceleration;
  };

  TrajectoryAction(const rclcpp_lifecycle::LifecycleNode::SharedPtr& node,
                   const rclcpp::CallbackGroup::SharedPtr& group, std::vector<std::string> joints,
                   const Limits& limits, SharedFollower& shared);

  // Sends feedback, and ends the goal when it is due. Call it periodically.
  void supervise();

private:
  using Action = control_msgs::action::FollowJointTrajectory;
  using Handle = rclcpp_action::ServerGoalHandle<Action>;

  void start(const std::shared_ptr<Handle>& goal);
  // Why an error is too large by the goal's own tolerances or else by `fallback`; or empty.
  std::string violation(const std::vector<double>& errors,
                        const std::vector<control_msgs::msg::JointTolerance>& tolerances,
                        double fallback) const;
  void brake();
  void finish(std::int32_t code, const std::string& cause);

  rclcpp::Clock::SharedPtr clock_;
  std::vector<std::string> joints_;
  Limits limits_;
  SharedFollower& shared_;
  std::shared_ptr<Handle> goal_;
  std::int64_t segment_ns_ = 0, last_moved_ns_ = 0;
  // How the goal ends once the arm, which is braking for it, is at rest.
  std::optional<std::pair<std::int32_t, std::string>> ending_;
  rclcpp_action::Server<Action>::SharedPtr server_;
};

}  // namespace tt_motion
