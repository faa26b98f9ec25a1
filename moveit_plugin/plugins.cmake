# Included by the root's CMakeLists.txt, where MoveIt is installed.

foreach(package pluginlib rclcpp)
  find_package(${package} REQUIRED)
endforeach()
rosidl_get_typesupport_target(typesupport ${PROJECT_NAME} rosidl_typesupport_cpp)

add_library(tt_motion_moveit_plugins SHARED
  moveit_plugin/src/hand_motion.cpp moveit_plugin/src/planner.cpp
  moveit_plugin/src/planner_client.cpp moveit_plugin/src/seed_request.cpp)
target_compile_features(tt_motion_moveit_plugins PRIVATE cxx_std_17)
target_compile_options(tt_motion_moveit_plugins PRIVATE -Wall -Wextra)
ament_target_dependencies(tt_motion_moveit_plugins moveit_core pluginlib rclcpp)
target_link_libraries(tt_motion_moveit_plugins ${typesupport})
install(TARGETS tt_motion_moveit_plugins LIBRARY DESTINATION lib)
pluginlib_export_plugin_description_file(moveit_core moveit_plugin/plugins.xml)

find_package(moveit_ros_planning QUIET)
find_package(GTest QUIET)
if(BUILD_TESTING AND moveit_ros_planning_FOUND AND GTest_FOUND)
  # It needs a planner node, so test/upstream/test_moveit.py runs it.
  add_executable(test_plugins moveit_plugin/test/test_plugins.cpp)
  ament_target_dependencies(test_plugins moveit_core moveit_ros_planning pluginlib)
  target_link_libraries(test_plugins GTest::gtest)
  install(TARGETS test_plugins DESTINATION lib/${PROJECT_NAME})
endif()
