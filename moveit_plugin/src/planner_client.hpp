#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <string>

#include <moveit/planning_interface/planning_request.hpp>
#include <moveit/planning_scene/planning_scene.hpp>
#include <rclcpp/rclcpp.hpp>
#include <tt_motion/srv/plan_for_move_it.hpp>

namespace tt_motion
{
using PlanForMoveIt = srv::PlanForMoveIt;
using Codes = moveit_msgs::msg::MoveItErrorCodes;

/// The parameter `<pipeline>.tt_motion.<name>` of MoveIt's node.
template <typename T>
T parameter(rclcpp::Node& node, const std::string& pipeline, const std::string& name, const T& fallback)
{
  const std::string full_name = (pipeline.empty() ? "" : pipeline + ".") + "tt_motion." + name;
  if (!node.has_parameter(full_name))
    node.declare_parameter<T>(full_name, fallback);
  return node.get_parameter(full_name).get_value<T>();
}

/// An answer without a solution.
PlanForMoveIt::Response failure(int code, const std::string& message);

/// Calls the planner node. It spins a node of its own, since MoveIt's is busy with the very request.
class PlannerClient
{
public:
  PlannerClient(rclcpp::Node& moveit_node, const std::string& pipeline);

  /// Always answers: a node that is absent or late gives an error code with a message.
  PlanForMoveIt::Response ask(const planning_scene::PlanningScene& scene,
                              const planning_interface::MotionPlanRequest& request, unsigned solutions,
                              bool goals_only, const std::atomic_bool& is_terminated = false);

private:
  double timeout_s_;
  std::mutex mutex_;
  rclcpp::Node::SharedPtr node_;
  rclcpp::Client<PlanForMoveIt>::SharedPtr client_;
  std::unique_ptr<rclcpp::executors::SingleThreadedExecutor> executor_;
};
}  // namespace tt_motion
