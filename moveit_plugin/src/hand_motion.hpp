#pragma once

#include "planner_client.hpp"

namespace tt_motion
{
/// The straight way of an end effector's joints to the request's first goal, checked in MoveIt's scene.
/// The planner node moves only the arm, and a gripper can take no other way.
PlanForMoveIt::Response planHandMotion(const planning_scene::PlanningScene& scene,
                                       const planning_interface::MotionPlanRequest& request);
}  // namespace tt_motion
