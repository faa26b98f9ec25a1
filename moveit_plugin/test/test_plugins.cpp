// Both plugins through MoveIt's own pipeline. Arguments: the Panda's URDF, with meshes, and its SRDF.

#include <gtest/gtest.h>

#include <geometric_shapes/shapes.h>
#include <moveit/kinematic_constraints/utils.hpp>
#include <moveit/planning_pipeline/planning_pipeline.hpp>
#include <moveit/planning_scene/planning_scene.hpp>
#include <pluginlib/class_loader.hpp>
#include <urdf_parser/urdf_parser.h>

namespace
{
using Codes = moveit_msgs::msg::MoveItErrorCodes;
using Adapter = planning_interface::PlanningRequestAdapter;
const std::string GROUP = "panda_arm", HAND = "panda_hand", VALIDATE = "default_planning_response_adapters/ValidateSolution";
moveit::core::RobotModelPtr model;

/// The arm swings from left to right, past a ball that lies in the straight way.
class Plugins : public testing::Test
{
protected:
  void SetUp() override
  {
    auto& start = scene_->getCurrentStateNonConst();
    start.setToDefaultValues(GROUP, "ready");
    start.setVariablePosition("panda_joint1", -1.0);
    start.update();
    goal_ = start.getGlobalLinkTransform(HAND);
    start.setVariablePosition("panda_joint1", 1.0);
    start.update();
    addBall("ball", { 0.33, 0.0, 0.55 });

    geometry_msgs::msg::PoseStamped pose;
    const Eigen::Quaterniond turn(goal_.linear());
    pose.header.frame_id = scene_->getPlanningFrame();
    pose.pose.position.set__x(goal_(0, 3)).set__y(goal_(1, 3)).set__z(goal_(2, 3));
    pose.pose.orientation.set__x(turn.x()).set__y(turn.y()).set__z(turn.z()).set__w(turn.w());
    request_.group_name = GROUP;
    request_.allowed_planning_time = 60.0;
    request_.start_state.is_diff = true;
    request_.goal_constraints = { kinematic_constraints::constructGoalConstraints(HAND, pose, 1e-3, 1e-2) };
    set("timeout", 20.0);
  }

  void addBall(const std::string& name, const Eigen::Vector3d& centre)
  {
    scene_->getWorldNonConst()->addToObject(name, std::make_shared<shapes::Sphere>(0.06),
                                            Eigen::Isometry3d(Eigen::Translation3d(centre)));
  }

  template <typename T>
  void set(const std::string& name, const T& value)
  {
    node_->set_parameter(rclcpp::Parameter("pipeline.tt_motion." + name, value));
  }

  void loseTheNode()
  {
    set("service", "nobody/plan");
    set("timeout", 0.2);
  }

  bool plan(const std::string& planner, const std::vector<std::string>& adapters)
  {
    response_ = {};  // a trajectory must not outlive the plugin that made it
    pipeline_ = std::make_unique<planning_pipeline::PlanningPipeline>(
        model, node_, "pipeline", std::vector{ planner }, adapters, std::vector{ VALIDATE });
    return pipeline_->generatePlan(scene_, request_, response_);
  }

  void adapt()
  {
    pluginlib::ClassLoader<Adapter> loader("moveit_core", "planning_interface::PlanningRequestAdapter");
    const auto adapter = loader.createSharedInstance("tt_motion/SeedRequest");
    adapter->initialize(node_, "pipeline");
    EXPECT_TRUE(adapter->adapt(scene_, request_));
  }

  void expectAtGoal(moveit::core::RobotState state)
  {
    state.update();
    EXPECT_LT((state.getGlobalLinkTransform(HAND).matrix() - goal_.matrix()).norm(), 0.01);
    EXPECT_TRUE(scene_->isStateValid(state));
  }

  rclcpp::Node::SharedPtr node_ =
      std::make_shared<rclcpp::Node>("moveit", rclcpp::NodeOptions().allow_undeclared_parameters(true));
  planning_scene::PlanningScenePtr scene_ = std::make_shared<planning_scene::PlanningScene>(model);
  Eigen::Isometry3d goal_;
  planning_interface::MotionPlanRequest request_;
  std::unique_ptr<planning_pipeline::PlanningPipeline> pipeline_;
  planning_interface::MotionPlanResponse response_;
};

TEST_F(Plugins, ThePlannerReturnsATimedTrajectoryThatMoveItFindsValid)
{
  request_.max_velocity_scaling_factor = 0.2;
  ASSERT_TRUE(plan("tt_motion/Planner", {}));
  const auto& trajectory = *response_.trajectory;
  expectAtGoal(trajectory.getLastWayPoint());
  double fastest = 0;
  for (std::size_t k = 0; k < trajectory.getWayPointCount(); ++k)
    fastest = std::max(fastest, std::abs(trajectory.getWayPoint(k).getVariableVelocity("panda_joint1")));
  EXPECT_GT(fastest, 0.1);
  EXPECT_LE(fastest, 0.2 * 2.175);
  EXPECT_GT(trajectory.getDuration(), 1.0);
}

TEST_F(Plugins, ThePlannerNamesWhyItFails)
{
  addBall("on the goal", goal_.translation());
  EXPECT_FALSE(plan("tt_motion/Planner", {}));
  EXPECT_EQ(response_.error_code.val, Codes::GOAL_IN_COLLISION);
  EXPECT_NE(response_.error_code.message.find("on the goal"), std::string::npos);
  loseTheNode();
  EXPECT_FALSE(plan("tt_motion/Planner", {}));
  EXPECT_EQ(response_.error_code.val, Codes::COMMUNICATION_FAILURE);
}

TEST_F(Plugins, TheAdapterRanksFreeJointGoals)
{
  set("max_goals", 4);
  adapt();
  ASSERT_GE(request_.goal_constraints.size(), 2u);
  ASSERT_LE(request_.goal_constraints.size(), 4u);
  double nearest = 0;
  for (const auto& goal : request_.goal_constraints)
  {
    auto state = scene_->getCurrentState();
    ASSERT_EQ(goal.joint_constraints.size(), 7u);
    double squared = 0;
    for (const auto& joint : goal.joint_constraints)
    {
      squared += std::pow(joint.position - state.getVariablePosition(joint.joint_name), 2);
      state.setVariablePosition(joint.joint_name, joint.position);
    }
    expectAtGoal(state);
    EXPECT_GE(squared, nearest);
    nearest = squared;
  }
}

TEST_F(Plugins, WithoutTheNodeTheAdapterLeavesTheRequest)
{
  const auto before = request_;
  loseTheNode();
  adapt();
  EXPECT_EQ(request_, before);
}

TEST_F(Plugins, SeededStompReachesAPoseWithNoKinematicsPlugin)
{
  // STOMP 2.12 clamps its updates to the joints' ranges, so it drifts unless each range holds zero.
  auto bounds = model->getVariableBounds("panda_joint4");
  bounds.max_position_ = 0.0;
  model->getJointModel("panda_joint4")->setVariableBounds("panda_joint4", bounds);
  set("seed_path", true);
  ASSERT_TRUE(plan("stomp_moveit/StompPlanner", { "tt_motion/SeedRequest" }));
  expectAtGoal(response_.trajectory->getLastWayPoint());
}
}  // namespace

int main(int argc, char** argv)
{
  testing::InitGoogleTest(&argc, argv);
  const auto arguments = rclcpp::init_and_remove_ros_arguments(argc, argv);
  const auto urdf = urdf::parseURDFFile(arguments.at(1));
  const auto srdf = std::make_shared<srdf::Model>();
  srdf->initFile(*urdf, arguments.at(2));
  model = std::make_shared<moveit::core::RobotModel>(urdf, srdf);
  const int status = RUN_ALL_TESTS();
  model.reset();
  rclcpp::shutdown();
  return status;
}
