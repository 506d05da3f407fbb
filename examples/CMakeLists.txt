# cmake -S examples -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build
cmake_minimum_required(VERSION 3.18)
project(dlb_mpi_examples C CXX Fortran)
find_package(dlb-mpi 0.1 REQUIRED)

add_executable(balance_c c/balance.c)
target_link_libraries(balance_c dlb-mpi::static)

add_executable(balance_links c/links.c)
target_link_libraries(balance_links dlb-mpi::shared)

add_executable(balance_cpp cpp/balance.cpp)
target_compile_features(balance_cpp PRIVATE cxx_std_17)
target_link_libraries(balance_cpp dlb-mpi::shared)

add_executable(balance_fortran fortran/balance.f90)
target_link_libraries(balance_fortran dlb-mpi::fortran)
