<library path="tt_motion_moveit_plugins">
  <class name="tt_motion/Planner" type="tt_motion::Planner" base_class_type="planning_interface::PlannerManager">
    <description>Returns the planner node's checked, timed trajectory. Do not retime it.</description>
  </class>
  <class name="tt_motion/SeedRequest" type="tt_motion::SeedRequest" base_class_type="planning_interface::PlanningRequestAdapter">
    <description>Turns a pose goal into ranked, collision-free joint goals, or seeds STOMP with a path.</description>
  </class>
</library>
