# run/_gazebo_find.py builds this on first use, against the Gazebo that it has found.
cmake_minimum_required(VERSION 3.21)
project(gz_pipe C CXX)

find_package(${TRANSPORT} REQUIRED)
add_executable(gz_pipe gz_pipe.cpp)
target_compile_features(gz_pipe PRIVATE cxx_std_17)
target_link_libraries(gz_pipe PRIVATE ${TRANSPORT}::core)
# An RPATH, unlike a RUNPATH, wins over the LD_LIBRARY_PATH that ROS sets.
target_link_options(gz_pipe PRIVATE -Wl,--disable-new-dtags)
