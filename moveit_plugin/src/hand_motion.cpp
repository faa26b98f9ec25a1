#include "hand_motion.hpp"

#include <algorithm>
#include <cmath>

namespace tt_motion
{
namespace
{
using moveit::core::JointModelGroup;
using moveit::core::RobotState;
constexpr int STEPS = 40;  // a millimetre each, on a Franka Hand
constexpr double SHORTEST_S = 0.1;

/// A gripper keeps its own speed, so the request's scaling does not count.
double secondsBetween(const RobotState& start, const RobotState& goal, const JointModelGroup& hand)
{
  double seconds = SHORTEST_S;
  for (const auto* joint : hand.getActiveJointModels())
    if (const auto& bounds = joint->getVariableBounds().front(); bounds.max_velocity_ > 0)
      seconds = std::max(seconds, start.distance(goal, joint) / bounds.max_velocity_);
  return seconds;
}
}  // namespace

PlanForMoveIt::Response planHandMotion(const planning_scene::PlanningScene& scene,
                                       const planning_interface::MotionPlanRequest& request)
{
  const std::string& name = request.group_name;
  const JointModelGroup& hand = *scene.getRobotModel()->getJointModelGroup(name);
  if (request.goal_constraints.empty() || request.goal_constraints.front().joint_constraints.empty())
    return failure(Codes::INVALID_GOAL_CONSTRAINTS, name + " takes only joint goals");

  RobotState start = *scene.getCurrentStateUpdated(request.start_state);
  start.dropDynamics();  // MoveIt would send a measured effort as the force of the grasp
  RobotState goal = start;
  for (const auto& wanted : request.goal_constraints.front().joint_constraints)
  {
    const auto* joint =
        hand.hasJointModel(wanted.joint_name) ? hand.getJointModel(wanted.joint_name) : nullptr;
    if (!joint || joint->getVariableCount() != 1)
      return failure(Codes::INVALID_GOAL_CONSTRAINTS, wanted.joint_name + " is no moving joint of " + name);
    if (!std::isfinite(wanted.position) || !joint->satisfiesPositionBounds(&wanted.position))
      return failure(Codes::GOAL_STATE_INVALID, "the goal of " + wanted.joint_name + " is out of its range");
    if (!joint->getMimic())
      goal.setJointPositions(joint, &wanted.position);
  }
  goal.update();
  if (!scene.isStateConstrained(goal, request.goal_constraints.front()))
    return failure(Codes::INVALID_GOAL_CONSTRAINTS,
                   "the goal's constraints on " + name + " contradict each other");

  const double step_s = secondsBetween(start, goal, hand) / STEPS;
  robot_trajectory::RobotTrajectory trajectory(scene.getRobotModel(), &hand);
  RobotState state = start;
  for (int step = 0; step <= STEPS; ++step)
  {
    start.interpolate(goal, static_cast<double>(step) / STEPS, state, &hand);
    state.update();
    if (!scene.isStateValid(state, request.path_constraints, name))
      return failure(Codes::PLANNING_FAILED, name + " would collide, or break a path constraint");
    trajectory.addSuffixWayPoint(state, step ? step_s : 0.0);
  }
  moveit_msgs::msg::RobotTrajectory message;
  trajectory.getRobotTrajectoryMsg(message);
  PlanForMoveIt::Response response;
  response.error_code.val = Codes::SUCCESS;
  response.trajectories = {message.joint_trajectory};
  return response;
}
}  // namespace tt_motion
