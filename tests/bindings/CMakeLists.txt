# A Fortran program that C++ links, and what REQUEST asks of the package.
cmake_minimum_required(VERSION 3.19)
project(dlb_mpi_mixed CXX Fortran)
set(REQUEST "0.1...<2;COMPONENTS;fortran;OPTIONAL_COMPONENTS;cobol" CACHE STRING "Arguments of find_package")
find_package(dlb-mpi ${REQUEST})
if(NOT dlb-mpi_FOUND)
  message(FATAL_ERROR "dlb-mpi was not found")
endif()

file(WRITE "${CMAKE_BINARY_DIR}/helper.cpp" "int helper() { return 0; }\n")
add_executable(balance_mixed ../examples/fortran/balance.f90 "${CMAKE_BINARY_DIR}/helper.cpp")
target_link_libraries(balance_mixed dlb-mpi::fortran)
