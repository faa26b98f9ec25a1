// A MoveIt planner that returns the planner node's own trajectory, with its timing.

#include <moveit/planning_interface/planning_interface.hpp>
#include <pluginlib/class_list_macros.hpp>

#include "hand_motion.hpp"
#include "planner_client.hpp"

namespace tt_motion
{
namespace
{
constexpr char NAME[] = "tt_motion";

class Context : public planning_interface::PlanningContext
{
public:
  Context(const std::string& group, std::shared_ptr<PlannerClient> client)
      : PlanningContext(NAME, group), client_(std::move(client))
  {
  }

  void solve(planning_interface::MotionPlanResponse& response) override
  {
    const auto began = std::chrono::steady_clock::now();
    const bool is_hand = planning_scene_->getRobotModel()->getJointModelGroup(group_)->isEndEffector();
    const auto reply = is_hand ? planHandMotion(*planning_scene_, request_)
                               : client_->ask(*planning_scene_, request_, 1, false, is_terminated_);
    response.planner_id = NAME;
    response.error_code = reply.error_code;
    response.planning_time = std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
    if (reply.trajectories.empty())
    {
      RCLCPP_ERROR(rclcpp::get_logger(NAME), "%s", reply.error_code.message.c_str());
      return;
    }
    response.trajectory =
        std::make_shared<robot_trajectory::RobotTrajectory>(planning_scene_->getRobotModel(), group_);
    response.trajectory->setRobotTrajectoryMsg(*planning_scene_->getCurrentStateUpdated(request_.start_state),
                                               reply.trajectories.front());
  }

  void solve(planning_interface::MotionPlanDetailedResponse& detailed) override
  {
    planning_interface::MotionPlanResponse response;
    solve(response);
    detailed.planner_id = NAME;
    detailed.error_code = response.error_code;
    if (response.trajectory)
    {
      detailed.trajectory.push_back(response.trajectory);
      detailed.description.emplace_back("plan");
      detailed.processing_time.push_back(response.planning_time);
    }
  }

  bool terminate() override
  {
    is_terminated_ = true;
    return true;
  }

  void clear() override { is_terminated_ = false; }

private:
  std::shared_ptr<PlannerClient> client_;
  std::atomic_bool is_terminated_{false};
};
}  // namespace

class Planner : public planning_interface::PlannerManager
{
public:
  bool initialize(const moveit::core::RobotModelConstPtr&, const rclcpp::Node::SharedPtr& node,
                  const std::string& pipeline) override
  {
    client_ = std::make_shared<PlannerClient>(*node, pipeline);
    return true;
  }

  std::string getDescription() const override { return NAME; }

  void getPlanningAlgorithms(std::vector<std::string>& algorithms) const override { algorithms = {NAME}; }

  bool canServiceRequest(const planning_interface::MotionPlanRequest& request) const override
  {
    return request.trajectory_constraints.constraints.empty();
  }

  planning_interface::PlanningContextPtr getPlanningContext(
      const planning_scene::PlanningSceneConstPtr& scene,
      const planning_interface::MotionPlanRequest& request, Codes& error_code) const override
  {
    if (!scene->getRobotModel()->hasJointModelGroup(request.group_name))
    {
      error_code.val = Codes::INVALID_GROUP_NAME;
      return nullptr;
    }
    auto context = std::make_shared<Context>(request.group_name, client_);
    context->setPlanningScene(scene);
    context->setMotionPlanRequest(request);
    error_code.val = Codes::SUCCESS;
    return context;
  }

private:
  std::shared_ptr<PlannerClient> client_;
};
}  // namespace tt_motion

PLUGINLIB_EXPORT_CLASS(tt_motion::Planner, planning_interface::PlannerManager)
