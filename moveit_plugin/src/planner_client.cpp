#include "planner_client.hpp"

#include <chrono>
#include <cstdint>

namespace tt_motion
{
namespace
{
using Seconds = std::chrono::duration<double>;
constexpr double DEFAULT_PLANNING_TIME_S = 5.0;  // what the node makes of zero
constexpr std::chrono::milliseconds POLL{10};
}  // namespace

PlanForMoveIt::Response failure(int code, const std::string& message)
{
  PlanForMoveIt::Response response;
  response.error_code.val = code;
  response.error_code.message = message;
  response.error_code.source = "tt_motion";
  return response;
}

PlannerClient::PlannerClient(rclcpp::Node& moveit_node, const std::string& pipeline)
    : timeout_s_(parameter(moveit_node, pipeline, "timeout", 2.0))
{
  const auto context = moveit_node.get_node_base_interface()->get_context();
  // Global arguments would give it the name of MoveIt's node.
  const auto options =
      rclcpp::NodeOptions().context(context).use_global_arguments(false).start_parameter_services(false);
  const auto name = "tt_motion_client_" + std::to_string(reinterpret_cast<std::uintptr_t>(this));
  node_ = std::make_shared<rclcpp::Node>(name, moveit_node.get_namespace(), options);
  client_ = node_->create_client<PlanForMoveIt>(
      parameter<std::string>(moveit_node, pipeline, "service", "tt_planner/plan_for_moveit"));
  rclcpp::ExecutorOptions executor_options;
  executor_options.context = context;
  executor_ = std::make_unique<rclcpp::executors::SingleThreadedExecutor>(executor_options);
  executor_->add_node(node_);
}

PlanForMoveIt::Response PlannerClient::ask(const planning_scene::PlanningScene& scene,
                                           const planning_interface::MotionPlanRequest& request,
                                           unsigned solutions, bool goals_only,
                                           const std::atomic_bool& is_terminated)
{
  const std::lock_guard lock(mutex_);
  const std::string service = client_->get_service_name();
  if (!client_->wait_for_service(Seconds(timeout_s_)))
    return failure(Codes::COMMUNICATION_FAILURE, service + " is not there");

  auto call = std::make_shared<PlanForMoveIt::Request>();
  scene.getPlanningSceneMsg(call->scene);
  call->request = request;
  call->solutions = solutions;
  call->goals_only = goals_only;
  const double planning_s =
      request.allowed_planning_time > 0 ? request.allowed_planning_time : DEFAULT_PLANNING_TIME_S;
  const auto deadline = std::chrono::steady_clock::now() + Seconds(planning_s + timeout_s_);
  auto future = client_->async_send_request(call);
  auto waited = rclcpp::FutureReturnCode::TIMEOUT;
  while (waited == rclcpp::FutureReturnCode::TIMEOUT && !is_terminated &&
         std::chrono::steady_clock::now() < deadline)
    waited = executor_->spin_until_future_complete(future, POLL);
  if (waited == rclcpp::FutureReturnCode::SUCCESS)
    return *future.get();
  client_->remove_pending_request(future);
  return is_terminated ? failure(Codes::PREEMPTED, "planning was terminated")
                       : failure(Codes::TIMED_OUT, service + " did not answer in time");
}
}  // namespace tt_motion
