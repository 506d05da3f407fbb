# Components, each a target dlb-mpi::NAME: shared, the four that stand in for ParMETIS and, where they
# were installed, static and fortran. With static come dlb-mpi::parmetis-static and its like.
get_filename_component(_dlb_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
set(dlb-mpi_shared_FOUND TRUE)
set(_dlb_stand_ins parmetis parmetis64 parmetis-double parmetis64-double)
foreach(_dlb_name IN LISTS _dlb_stand_ins)
  set(dlb-mpi_${_dlb_name}_FOUND TRUE)
endforeach()
set(dlb-mpi_static_FOUND FALSE)
if(EXISTS "${_dlb_prefix}/lib/libdlb_mpi.a")
  set(dlb-mpi_static_FOUND TRUE)
endif()
set(dlb-mpi_fortran_FOUND FALSE)
if(EXISTS "${_dlb_prefix}/lib/libdlb_mpi_fortran.a")
  set(dlb-mpi_fortran_FOUND TRUE)
endif()
foreach(_dlb_component IN LISTS dlb-mpi_FIND_COMPONENTS)
  if(dlb-mpi_FIND_REQUIRED_${_dlb_component} AND NOT dlb-mpi_${_dlb_component}_FOUND)
    set(dlb-mpi_FOUND FALSE)
    set(dlb-mpi_NOT_FOUND_MESSAGE "The component ${_dlb_component} is not installed; dlb-mpi can have shared, static, fortran and parmetis.")
    return()
  endif()
endforeach()

include(CMakeFindDependencyMacro)
find_dependency(MPI)
if(TARGET dlb-mpi::shared)
  return()
endif()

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

if(dlb-mpi_static_FOUND)
  add_library(dlb-mpi::static STATIC IMPORTED)
  set_target_properties(dlb-mpi::static PROPERTIES
    IMPORTED_LOCATION "${_dlb_prefix}/lib/libdlb_mpi.a"
    INTERFACE_INCLUDE_DIRECTORIES "${_dlb_prefix}/include;${_dlb_includes}"
    INTERFACE_LINK_LIBRARIES "${_dlb_mpi};pthread;${CMAKE_DL_LIBS};m")
endif()

foreach(_dlb_name IN LISTS _dlb_stand_ins)
  set(_dlb_home "${_dlb_prefix}/lib/dlb-mpi/${_dlb_name}")
  add_library(dlb-mpi::${_dlb_name} SHARED IMPORTED)
  set_target_properties(dlb-mpi::${_dlb_name} PROPERTIES
    IMPORTED_LOCATION "${_dlb_home}/lib/libdlb_${_dlb_name}.so.1"
    IMPORTED_SONAME libdlb_${_dlb_name}.so.1
    INTERFACE_INCLUDE_DIRECTORIES "${_dlb_home}/include;${_dlb_includes}"
    INTERFACE_LINK_LIBRARIES "${_dlb_mpi}")
  if(dlb-mpi_static_FOUND)
    add_library(dlb-mpi::${_dlb_name}-static STATIC IMPORTED)
    set_target_properties(dlb-mpi::${_dlb_name}-static PROPERTIES
      IMPORTED_LOCATION "${_dlb_home}/lib/libparmetis.a"
      INTERFACE_INCLUDE_DIRECTORIES "${_dlb_home}/include"
      INTERFACE_LINK_LIBRARIES dlb-mpi::static)
  endif()
endforeach()

if(dlb-mpi_fortran_FOUND)
  # One C++ file makes C++ the link language, which would leave out MPI's Fortran libraries.
  add_library(dlb-mpi::fortran STATIC IMPORTED)
  set_target_properties(dlb-mpi::fortran PROPERTIES
    IMPORTED_LOCATION "${_dlb_prefix}/lib/libdlb_mpi_fortran.a"
    INTERFACE_INCLUDE_DIRECTORIES "${_dlb_prefix}/lib/dlb-mpi"
    INTERFACE_LINK_LIBRARIES "dlb-mpi::shared;$<TARGET_NAME_IF_EXISTS:MPI::MPI_Fortran>")
endif()
