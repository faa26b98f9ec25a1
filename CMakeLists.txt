cmake_minimum_required(VERSION 3.20)
project(tt_motion)

set(interface_dependencies geometry_msgs sensor_msgs shape_msgs std_msgs trajectory_msgs)
foreach(package ament_cmake ament_cmake_python rosidl_default_generators ${interface_dependencies})
  find_package(${package} REQUIRED)
endforeach()

file(GLOB interfaces RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${interface_dependencies})

# The generator exports NumPy's include folder, which CMake refuses when `.venv` lies in the source.
set(python_target ${PROJECT_NAME}__rosidl_generator_py)
get_target_property(folders ${python_target} INTERFACE_INCLUDE_DIRECTORIES)
if(folders)
  set_target_properties(${python_target}
    PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "$<BUILD_INTERFACE:${folders}>")
endif()

foreach(package tt_cli tt_core tt_robot tt_ros ttgo_planner ttsdf_perception)
  ament_python_install_package(${package})
endforeach()
install(PROGRAMS scripts/planner_node scripts/perception_node scripts/sim_camera_node
  DESTINATION lib/${PROJECT_NAME})
install(DIRECTORY config urdf DESTINATION share/${PROJECT_NAME})

ament_export_dependencies(rosidl_default_runtime)
ament_package()
