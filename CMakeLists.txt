cmake_minimum_required(VERSION 3.21)
project(algconn_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)
include(cmake/fix_include_folders.cmake)

# rosidl has installed a Python package of this name for the messages; ours goes on top of it.
ament_get_python_install_dir(python_dir)
install(DIRECTORY algconn_ros/ DESTINATION "${python_dir}/${PROJECT_NAME}"
  PATTERN __pycache__ EXCLUDE)
install(DIRECTORY config DESTINATION "${python_dir}/${PROJECT_NAME}")
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
# install_libraries reads the list of libraries from it.
install(FILES pyproject.toml DESTINATION share/${PROJECT_NAME})

function(install_entry_point name module destination)
  configure_file(cmake/entry_point.in "entry_points/${name}" @ONLY)
  install(PROGRAMS "${PROJECT_BINARY_DIR}/entry_points/${name}" DESTINATION ${destination})
endfunction()

install_entry_point(algconn algconn_ros.cli bin)
install_entry_point(install_libraries algconn_ros.libraries lib/${PROJECT_NAME})
# Each module in nodes/ that has a main function is an executable.
file(GLOB node_files CONFIGURE_DEPENDS algconn_ros/nodes/*.py)
foreach(node_file IN LISTS node_files)
  file(STRINGS "${node_file}" main_function REGEX "^def main\\(")
  if(main_function)
    get_filename_component(node "${node_file}" NAME_WE)
    install_entry_point(${node} algconn_ros.nodes.${node} lib/${PROJECT_NAME})
  endif()
endforeach()

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(pytest test WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" TIMEOUT 1800)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
