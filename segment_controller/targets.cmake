# Included by the root's CMakeLists.txt. The core needs no ROS, and the simulated arm loads it.

set(folder ${CMAKE_CURRENT_LIST_DIR})
add_library(tt_motion_segment_follower SHARED
  ${folder}/core/segment.cpp ${folder}/core/segment_follower.cpp ${folder}/core/c_interface.cpp)
target_include_directories(tt_motion_segment_follower PUBLIC ${folder}/core)
target_compile_features(tt_motion_segment_follower PUBLIC cxx_std_17)
# colcon sets no build type, and this code runs at 1 kHz.
target_compile_options(tt_motion_segment_follower PUBLIC -O2 -Wall -Wextra)
install(TARGETS tt_motion_segment_follower LIBRARY DESTINATION lib)

find_package(controller_interface QUIET)
if(controller_interface_FOUND)
  set(packages control_msgs controller_interface pluginlib rclcpp_action realtime_tools)
  foreach(package ${packages})
    find_package(${package} REQUIRED)
  endforeach()
  rosidl_get_typesupport_target(typesupport ${PROJECT_NAME} rosidl_typesupport_cpp)
  add_library(tt_motion_segment_controller SHARED
    ${folder}/src/segment_controller.cpp ${folder}/src/shared_follower.cpp
    ${folder}/src/trajectory_action.cpp)
  ament_target_dependencies(tt_motion_segment_controller ${packages})
  target_link_libraries(tt_motion_segment_controller tt_motion_segment_follower ${typesupport})
  install(TARGETS tt_motion_segment_controller LIBRARY DESTINATION lib)
  pluginlib_export_plugin_description_file(controller_interface segment_controller/plugins.xml)
endif()
