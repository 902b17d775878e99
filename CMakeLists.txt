cmake_minimum_required(VERSION 3.16)
project(trackflow_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

# The generated messages already are the Python package of this name, so a second
# ament_python_install_package would clash. The sources are installed beside them instead.
install(DIRECTORY trackflow_ros/ DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}"
  PATTERN "*.pyc" EXCLUDE)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE)

function(install_entry_point name module destination)
  configure_file(cmake/entry_point.py.in "entry_points/${name}" @ONLY)
  install(PROGRAMS "${PROJECT_BINARY_DIR}/entry_points/${name}" DESTINATION ${destination})
endfunction()

foreach(node all_in_one associator detector replay tracker visualizer zones)
  install_entry_point(${node} trackflow_ros.nodes.${node} lib/${PROJECT_NAME})
endforeach()
install_entry_point(trackflow trackflow_ros.cli.main bin)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(tests test WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" TIMEOUT 1200)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
