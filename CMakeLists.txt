cmake_minimum_required(VERSION 3.20)
project(tt_motion)

set(interface_dependencies
  builtin_interfaces geometry_msgs sensor_msgs shape_msgs std_msgs trajectory_msgs)
foreach(package ament_cmake ament_cmake_python rosidl_default_generators ${interface_dependencies})
  find_package(${package} REQUIRED)
endforeach()

file(GLOB interfaces RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS action/*.action msg/*.msg srv/*.srv)
find_package(moveit_msgs QUIET)
if(moveit_msgs_FOUND)
  list(APPEND interfaces ${PROJECT_SOURCE_DIR}/moveit_plugin:srv/PlanForMoveIt.srv)
  list(APPEND interface_dependencies moveit_msgs)
endif()
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${interface_dependencies})

# The generator exports NumPy's include folder, which CMake refuses when `.venv` lies in the source.
set(python_target ${PROJECT_NAME}__rosidl_generator_py)
get_target_property(folders ${python_target} INTERFACE_INCLUDE_DIRECTORIES)
if(folders)
  set_target_properties(${python_target}
    PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "$<BUILD_INTERFACE:${folders}>")
endif()

foreach(package tt_cli tt_core tt_robot tt_ros tt_tasks ttgo_planner ttmpc_controller ttsdf_perception)
  ament_python_install_package(${package})
endforeach()
file(GLOB executables CONFIGURE_DEPENDS scripts/*_node)
install(PROGRAMS ${executables} DESTINATION lib/${PROJECT_NAME})
install(DIRECTORY config launch urdf DESTINATION share/${PROJECT_NAME})
install(DIRECTORY examples/requests DESTINATION share/${PROJECT_NAME}/examples)

include(segment_controller/targets.cmake)

find_package(moveit_core QUIET)
if(moveit_core_FOUND)
  include(moveit_plugin/plugins.cmake)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
