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

foreach(module all_in_one associator detector replay.node tracker visualizer zones)
  get_filename_component(executable ${module} NAME_WE)
  configure_file(cmake/node.py.in nodes/${executable} @ONLY)
  install(PROGRAMS "${PROJECT_BINARY_DIR}/nodes/${executable}" DESTINATION lib/${PROJECT_NAME})
endforeach()
install(PROGRAMS cmake/trackflow DESTINATION bin)

# rosdep leaves Numba out on Ubuntu 24.04: say so now, not when the first node starts.
find_package(Python3 REQUIRED COMPONENTS Interpreter)
execute_process(COMMAND "${Python3_EXECUTABLE}" -c
  "import importlib.util as u, sys; sys.exit(not u.find_spec('numba'))"
  RESULT_VARIABLE numba_missing)
if(numba_missing)
  message(WARNING "Trackflow needs Numba, which ${Python3_EXECUTABLE} does not find:\n"
    "  pip install --user --break-system-packages numba 'numpy<2'")
endif()

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(tests test WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" TIMEOUT 3600
    ENV "PYTEST_ADDOPTS=-n 3" OPENBLAS_NUM_THREADS=1)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
