# Targets: dlb-mpi::shared, dlb-mpi::static and, where it was installed, dlb-mpi::fortran.
include(CMakeFindDependencyMacro)
find_dependency(MPI)
if(TARGET dlb-mpi::shared)
  return()
endif()

get_filename_component(_dlb_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
set(_dlb_mpi "")
foreach(_dlb_language C CXX Fortran)
  if(TARGET MPI::MPI_${_dlb_language})
    list(APPEND _dlb_mpi "$<$<LINK_LANGUAGE:${_dlb_language}>:MPI::MPI_${_dlb_language}>")
    list(APPEND _dlb_includes ${MPI_${_dlb_language}_INCLUDE_DIRS})
  endif()
endforeach()

add_library(dlb-mpi::shared SHARED IMPORTED)
set_target_properties(dlb-mpi::shared PROPERTIES
  IMPORTED_LOCATION "${_dlb_prefix}/lib/libdlb_mpi.so.1"
  IMPORTED_SONAME libdlb_mpi.so.1
  INTERFACE_INCLUDE_DIRECTORIES "${_dlb_prefix}/include;${_dlb_includes}"
  INTERFACE_LINK_LIBRARIES "${_dlb_mpi}")

add_library(dlb-mpi::static STATIC IMPORTED)
set_target_properties(dlb-mpi::static PROPERTIES
  IMPORTED_LOCATION "${_dlb_prefix}/lib/libdlb_mpi.a"
  INTERFACE_INCLUDE_DIRECTORIES "${_dlb_prefix}/include;${_dlb_includes}"
  INTERFACE_LINK_LIBRARIES "${_dlb_mpi};pthread;${CMAKE_DL_LIBS};m")

if(EXISTS "${_dlb_prefix}/lib/libdlb_mpi_fortran.a")
  add_library(dlb-mpi::fortran STATIC IMPORTED)
  set_target_properties(dlb-mpi::fortran PROPERTIES
    IMPORTED_LOCATION "${_dlb_prefix}/lib/libdlb_mpi_fortran.a"
    INTERFACE_INCLUDE_DIRECTORIES "${_dlb_prefix}/lib/dlb-mpi"
    INTERFACE_LINK_LIBRARIES dlb-mpi::shared)
endif()
