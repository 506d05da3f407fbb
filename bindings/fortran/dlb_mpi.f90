! The Fortran 2008 interface of dlb-mpi. dlb_mpi.h documents each call.
!
! Positions of tasks and offsets of rows count from 1 here, and ranks from 0 as in MPI. Messages
! come from the C library, and count tasks from 0.
module dlb_mpi
  use, intrinsic :: iso_c_binding
  use mpi_f08, only: MPI_Comm
  implicit none
  private
  public :: dlb_create, dlb_free, dlb_set_option, dlb_set_speeds, dlb_set_neighbours
  public :: dlb_set_several_speeds
  public :: dlb_plan_create, dlb_plan_free, dlb_plan_exports, dlb_plan_imports
  public :: dlb_tasks_create, dlb_tasks_free, dlb_tasks_set_weights, dlb_tasks_set_bytes
  public :: dlb_tasks_set_pinned, dlb_tasks_set_ids, dlb_tasks_set_links, dlb_plan_from_tasks
  public :: dlb_plan_destinations, dlb_plan_import_ids, dlb_plan_ranks_of, dlb_tasks_set_parts
  public :: dlb_tasks_set_several_weights, dlb_tasks_set_shared_blocks, dlb_tasks_set_positions, dlb_report_list
  public :: dlb_plan_block_imports, dlb_plan_block_exports, dlb_plan_block_drops
  public :: dlb_end_step, dlb_tasks_set_parents, dlb_offload
  public :: dlb_migrate, dlb_migrate_bytes, dlb_register, dlb_owners
  public :: dlb_checkpoint, dlb_restore, dlb_checkpoint_ranks, dlb_exchange
  public :: dlb_report, dlb_report_text, dlb_cost_start, dlb_cost_stop, dlb_last_error

  integer, parameter, public :: DLB_OK = 0, DLB_ERROR_ARGUMENT = 1, DLB_ERROR_TASK = 2, &
    DLB_ERROR_OPTION = 3, DLB_ERROR_GRAPH = 4, DLB_ERROR_DISAGREEMENT = 5, DLB_ERROR_PACK = 6, &
    DLB_ERROR_UNPACK = 7, DLB_ERROR_MPI = 8, DLB_ERROR_INTERNAL = 9, DLB_ERROR_CHECKPOINT = 10, &
    DLB_ERROR_IO = 11, DLB_ERROR_COMPUTE = 12
  integer, parameter, public :: DLB_VERSION_MAJOR = 0, DLB_VERSION_MINOR = 1, DLB_VERSION_PATCH = 4
  integer, parameter, public :: DLB_MAX_WEIGHTS = 8
  integer(c_int64_t), parameter, public :: DLB_NO_BLOCK = -1

  type, public :: dlb_balancer
    type(c_ptr), private :: handle = c_null_ptr
  end type

  type, public :: dlb_tasks
    type(c_ptr), private :: handle = c_null_ptr
  end type

  type, public :: dlb_plan
    type(c_ptr), private :: handle = c_null_ptr
  end type

  type, bind(c), public :: dlb_transfer
    integer(c_int64_t) :: task, bytes
    integer(c_int) :: origin, destination
  end type

  type, bind(c), public :: dlb_block_copy
    integer(c_int64_t) :: id, bytes
    integer(c_int) :: origin, destination
  end type

  type, bind(c), public :: dlb_cost
    real(c_double) :: seconds = 0, started = 0
    integer(c_int64_t) :: samples = 0
  end type

  ! The rank is the receiver of an outgoing message, and the sender of an incoming one.
  type, public :: dlb_message
    integer :: rank
    integer(c_int8_t), allocatable :: data(:)
  end type

  type, bind(c) :: c_message
    type(c_ptr) :: data
    integer(c_int64_t) :: bytes
    integer(c_int) :: rank
  end type

  ! Extend this with your data, for dlb_migrate, dlb_checkpoint and dlb_restore.
  type, abstract, public :: dlb_objects
  contains
    procedure(size_of_task), deferred :: size
    procedure(pack_task), deferred :: pack
    procedure(unpack_task), deferred :: unpack
    procedure(release_task), deferred :: release
  end type

  ! Extend this with your function and its data, for dlb_offload.
  type, abstract, public :: dlb_function
  contains
    procedure(compute_rows), deferred :: compute
  end type

  abstract interface
    ! Each column is a row's bytes, or its result's. Any value but 0 fails the call.
    integer function compute_rows(self, rows, results)
      import
      class(dlb_function), intent(inout) :: self
      integer(c_int8_t), intent(in) :: rows(:, :)
      integer(c_int8_t), intent(out) :: results(:, :)
    end function
    integer(c_int64_t) function size_of_task(self, task)
      import
      class(dlb_objects), intent(inout) :: self
      integer, intent(in) :: task
    end function
    integer function pack_task(self, task, buffer)
      import
      class(dlb_objects), intent(inout) :: self
      integer, intent(in) :: task
      integer(c_int8_t), intent(out) :: buffer(:)
    end function
    integer function unpack_task(self, arrival, buffer)
      import
      class(dlb_objects), intent(inout) :: self
      integer, intent(in) :: arrival
      integer(c_int8_t), intent(in) :: buffer(:)
    end function
    subroutine release_task(self, task)
      import
      class(dlb_objects), intent(inout) :: self
      integer, intent(in) :: task
    end subroutine
    integer(c_int) function array_call(balancer, count, array) bind(c)
      import
      type(c_ptr), value :: balancer, array
      integer(c_int64_t), value :: count
    end function
    integer(c_int) function list_call(plan, count, list) bind(c)
      import
      type(c_ptr), value :: plan
      integer(c_int64_t), intent(inout) :: count
      type(c_ptr), intent(inout) :: list
    end function
    integer(c_int) function named_call(handle, name, value) bind(c)
      import
      type(c_ptr), value :: handle, value
      character(kind=c_char), intent(in) :: name(*)
    end function
    subroutine free_call(handle) bind(c)
      import
      type(c_ptr), value :: handle
    end subroutine
  end interface

  ! A polymorphic object has no C address, but a pointer to it inside this does.
  type :: context
    class(dlb_objects), pointer :: objects
  end type

  type :: computing
    class(dlb_function), pointer :: function
    integer(c_int64_t) :: row_bytes, result_bytes
  end type

  interface dlb_create
    module procedure create_from_integer, create_from_f08
  end interface

  procedure(array_call), bind(c, name="dlb_set_speeds") :: c_set_speeds
  procedure(array_call), bind(c, name="dlb_set_neighbours") :: c_set_neighbours
  procedure(array_call), bind(c, name="dlb_register") :: c_register
  procedure(list_call), bind(c, name="dlb_plan_exports") :: c_plan_exports
  procedure(list_call), bind(c, name="dlb_plan_imports") :: c_plan_imports
  procedure(list_call), bind(c, name="dlb_plan_destinations") :: c_plan_destinations
  procedure(list_call), bind(c, name="dlb_plan_import_ids") :: c_plan_import_ids
  procedure(list_call), bind(c, name="dlb_plan_block_imports") :: c_plan_block_imports
  procedure(list_call), bind(c, name="dlb_plan_block_exports") :: c_plan_block_exports
  procedure(list_call), bind(c, name="dlb_plan_block_drops") :: c_plan_block_drops
  procedure(named_call), bind(c, name="dlb_set_option") :: c_set_option
  procedure(named_call), bind(c, name="dlb_report") :: c_report
  procedure(named_call), bind(c, name="dlb_report_text") :: c_report_text
  procedure(free_call), bind(c, name="dlb_free") :: c_free
  procedure(free_call), bind(c, name="dlb_plan_free") :: c_plan_free
  procedure(free_call), bind(c, name="dlb_tasks_free") :: c_tasks_free

  interface
    integer(c_int) function c_create(communicator, balancer) bind(c, name="dlb_create_fortran")
      import
      integer(c_int), value :: communicator
      type(c_ptr), intent(inout) :: balancer
    end function
    integer(c_int) function c_plan_create(balancer, count, weights, bytes, pinned, plan) &
        bind(c, name="dlb_plan_create")
      import
      type(c_ptr), value :: balancer, weights, bytes, pinned
      integer(c_int64_t), value :: count
      type(c_ptr), intent(inout) :: plan
    end function
    integer(c_int) function c_set_several_speeds(balancer, count, weights, speeds) &
        bind(c, name="dlb_set_several_speeds")
      import
      type(c_ptr), value :: balancer
      integer(c_int64_t), value :: count
      integer(c_int), value :: weights
      real(c_double), intent(in) :: speeds(*)
    end function
    type(c_ptr) function c_tasks_create(count) bind(c, name="dlb_tasks_create")
      import
      integer(c_int64_t), value :: count
    end function
    subroutine c_set_weights(tasks, count, weights) bind(c, name="dlb_tasks_set_weights")
      import
      type(c_ptr), value :: tasks
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: weights(*)
    end subroutine
    subroutine c_set_several_weights(tasks, count, weights_per_task, weights) &
        bind(c, name="dlb_tasks_set_several_weights")
      import
      type(c_ptr), value :: tasks
      integer(c_int64_t), value :: count
      integer(c_int), value :: weights_per_task
      real(c_double), intent(in) :: weights(*)
    end subroutine
    subroutine c_set_positions(tasks, count, dimensions, coordinates) bind(c, name="dlb_tasks_set_positions")
      import
      type(c_ptr), value :: tasks
      integer(c_int64_t), value :: count
      integer(c_int), value :: dimensions
      real(c_double), intent(in) :: coordinates(*)
    end subroutine
    subroutine c_set_shared_blocks(tasks, ids_length, ids, bytes_length, bytes) &
        bind(c, name="dlb_tasks_set_shared_blocks_fortran")
      import
      type(c_ptr), value :: tasks
      integer(c_int64_t), value :: ids_length, bytes_length
      integer(c_int64_t), intent(in) :: ids(*), bytes(*)
    end subroutine
    subroutine c_set_bytes(tasks, count, bytes) bind(c, name="dlb_tasks_set_bytes")
      import
      type(c_ptr), value :: tasks
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in) :: bytes(*)
    end subroutine
    subroutine c_set_pinned(tasks, count, pinned) bind(c, name="dlb_tasks_set_pinned")
      import
      type(c_ptr), value :: tasks
      integer(c_int64_t), value :: count
      integer(c_int), intent(in) :: pinned(*)
    end subroutine
    subroutine c_set_parts(tasks, count, parts) bind(c, name="dlb_tasks_set_parts")
      import
      type(c_ptr), value :: tasks
      integer(c_int64_t), value :: count
      integer(c_int), intent(in) :: parts(*)
    end subroutine
    subroutine c_set_ids(tasks, count, ids) bind(c, name="dlb_tasks_set_ids")
      import
      type(c_ptr), value :: tasks
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in) :: ids(*)
    end subroutine
    subroutine c_set_parents(tasks, count, parents) bind(c, name="dlb_tasks_set_parents")
      import
      type(c_ptr), value :: tasks
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in) :: parents(*)
    end subroutine
    integer(c_int) function c_end_step(balancer, tasks, plan) bind(c, name="dlb_end_step")
      import
      type(c_ptr), value :: balancer, tasks
      type(c_ptr), intent(inout) :: plan
    end function
    integer(c_int) function c_offload(balancer, count, weights, rows, row_bytes, results, result_bytes, &
        compute, context) bind(c, name="dlb_offload")
      import :: c_int, c_int8_t, c_int64_t, c_double, c_ptr, c_funptr
      type(c_ptr), value :: balancer, context
      integer(c_int64_t), value :: count, row_bytes, result_bytes
      real(c_double), intent(in) :: weights(*)
      integer(c_int8_t), intent(in) :: rows(*)
      integer(c_int8_t), intent(inout) :: results(*)
      type(c_funptr), value :: compute
    end function
    subroutine c_refuse_call(balancer, cause) bind(c, name="dlb_refuse")
      import
      type(c_ptr), value :: balancer
      character(kind=c_char), intent(in) :: cause(*)
    end subroutine
    subroutine c_set_links(tasks, offsets_length, offsets, neighbours_length, neighbours, &
        bytes_length, bytes) bind(c, name="dlb_tasks_set_links_fortran")
      import
      type(c_ptr), value :: tasks
      integer(c_int64_t), value :: offsets_length, neighbours_length, bytes_length
      integer(c_int64_t), intent(in) :: offsets(*), neighbours(*)
      real(c_double), intent(in) :: bytes(*)
    end subroutine
    integer(c_int) function c_plan_from_tasks(balancer, tasks, plan) bind(c, name="dlb_plan_from_tasks")
      import
      type(c_ptr), value :: balancer, tasks
      type(c_ptr), intent(inout) :: plan
    end function
    integer(c_int) function c_plan_ranks_of(plan, count, ids, ranks) bind(c, name="dlb_plan_ranks_of")
      import
      type(c_ptr), value :: plan
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in) :: ids(*)
      integer(c_int), intent(out) :: ranks(*)
    end function
    integer(c_int) function c_migrate(balancer, plan, size, pack, unpack, release, context) &
        bind(c, name="dlb_migrate")
      import :: c_int, c_ptr, c_funptr
      type(c_ptr), value :: balancer, plan, context
      type(c_funptr), value :: size, pack, unpack, release
    end function
    integer(c_int) function c_migrate_bytes(balancer, plan, tasks, tasks_bytes, arrivals, &
        arrivals_bytes) bind(c, name="dlb_migrate_bytes")
      import
      type(c_ptr), value :: balancer, plan, tasks, arrivals
      integer(c_int64_t), value :: tasks_bytes, arrivals_bytes
    end function
    integer(c_int) function c_checkpoint(balancer, folder, count, size, pack, context) &
        bind(c, name="dlb_checkpoint")
      import :: c_int, c_int64_t, c_char, c_ptr, c_funptr
      type(c_ptr), value :: balancer, context
      character(kind=c_char), intent(in) :: folder(*)
      integer(c_int64_t), value :: count
      type(c_funptr), value :: size, pack
    end function
    integer(c_int) function c_restore(balancer, folder, unpack, context, count) bind(c, name="dlb_restore")
      import :: c_int, c_int64_t, c_char, c_ptr, c_funptr
      type(c_ptr), value :: balancer, context
      character(kind=c_char), intent(in) :: folder(*)
      type(c_funptr), value :: unpack
      integer(c_int64_t), intent(out) :: count
    end function
    integer(c_int) function c_checkpoint_ranks(folder, ranks) bind(c, name="dlb_checkpoint_ranks")
      import
      character(kind=c_char), intent(in) :: folder(*)
      integer(c_int), intent(inout) :: ranks
    end function
    integer(c_int) function c_exchange(balancer, count, outgoing, incoming_count, incoming) &
        bind(c, name="dlb_exchange")
      import
      type(c_ptr), value :: balancer
      integer(c_int64_t), value :: count
      type(c_message), intent(in) :: outgoing(*)
      integer(c_int64_t), intent(inout) :: incoming_count
      type(c_ptr), intent(inout) :: incoming
    end function
    integer(c_int) function c_owners(balancer, count, ids, owners) bind(c, name="dlb_owners")
      import
      type(c_ptr), value :: balancer
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in) :: ids(*)
      integer(c_int), intent(out) :: owners(*)
    end function
    integer(c_int) function c_report_list(plan, name, count, list) bind(c, name="dlb_report_list")
      import
      type(c_ptr), value :: plan
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), intent(inout) :: count
      type(c_ptr), intent(inout) :: list
    end function
    integer(c_int) function c_cost_start(cost) bind(c, name="dlb_cost_start")
      import
      type(dlb_cost), intent(inout) :: cost
    end function
    integer(c_int) function c_cost_stop(cost, smoothing) bind(c, name="dlb_cost_stop")
      import
      type(dlb_cost), intent(inout) :: cost
      real(c_double), value :: smoothing
    end function
    type(c_ptr) function c_last_error() bind(c, name="dlb_last_error")
      import
    end function
    integer(c_size_t) function c_length(text) bind(c, name="strlen")
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  subroutine create_from_integer(communicator, balancer, status)
    integer, intent(in) :: communicator
    type(dlb_balancer), intent(out) :: balancer
    integer, intent(out) :: status
    status = c_create(int(communicator, c_int), balancer%handle)
  end subroutine

  subroutine create_from_f08(communicator, balancer, status)
    type(MPI_Comm), intent(in) :: communicator
    type(dlb_balancer), intent(out) :: balancer
    integer, intent(out) :: status
    call create_from_integer(communicator%MPI_VAL, balancer, status)
  end subroutine

  subroutine dlb_free(balancer)
    type(dlb_balancer), intent(inout) :: balancer
    call c_free(balancer%handle)
    balancer%handle = c_null_ptr
  end subroutine

  subroutine dlb_set_option(balancer, name, value, status)
    type(dlb_balancer), intent(in) :: balancer
    character(*), intent(in) :: name, value
    integer, intent(out) :: status
    character(kind=c_char), target :: text(len_trim(value) + 1)
    text = transfer(trim(value)//c_null_char, text)
    status = c_set_option(balancer%handle, trim(name)//c_null_char, c_loc(text))
  end subroutine

  ! Each array is copied with one element more, since an empty array has no C address.
  subroutine dlb_set_speeds(balancer, speeds, status)
    type(dlb_balancer), intent(in) :: balancer
    real(c_double), intent(in) :: speeds(:)
    integer, intent(out) :: status
    real(c_double), allocatable, target :: copy(:)
    allocate (copy, source=[speeds, 0.0_c_double])
    status = c_set_speeds(balancer%handle, size(speeds, kind=c_int64_t), c_loc(copy))
  end subroutine

  ! speeds(k, r + 1) is that of rank r for weight k.
  subroutine dlb_set_several_speeds(balancer, speeds, status)
    type(dlb_balancer), intent(in) :: balancer
    real(c_double), intent(in) :: speeds(:, :)
    integer, intent(out) :: status
    status = c_set_several_speeds(balancer%handle, size(speeds, 2, c_int64_t), size(speeds, 1, c_int), speeds)
  end subroutine

  subroutine dlb_set_neighbours(balancer, ranks, status)
    type(dlb_balancer), intent(in) :: balancer
    integer, intent(in) :: ranks(:)
    integer, intent(out) :: status
    integer(c_int), allocatable, target :: copy(:)
    allocate (copy, source=int([ranks, 0], c_int))
    status = c_set_neighbours(balancer%handle, size(ranks, kind=c_int64_t), c_loc(copy))
  end subroutine

  subroutine dlb_register(balancer, ids, status)
    type(dlb_balancer), intent(in) :: balancer
    integer(c_int64_t), intent(in) :: ids(:)
    integer, intent(out) :: status
    integer(c_int64_t), allocatable, target :: copy(:)
    allocate (copy, source=[ids, 0_c_int64_t])
    status = c_register(balancer%handle, size(ids, kind=c_int64_t), c_loc(copy))
  end subroutine

  subroutine dlb_owners(balancer, ids, owners, status)
    type(dlb_balancer), intent(in) :: balancer
    integer(c_int64_t), intent(in) :: ids(:)
    integer(c_int), allocatable, intent(out) :: owners(:)
    integer, intent(out) :: status
    allocate (owners(size(ids)))
    status = c_owners(balancer%handle, size(ids, kind=c_int64_t), ids, owners)
  end subroutine

  subroutine dlb_plan_create(balancer, weights, plan, status, bytes, pinned)
    type(dlb_balancer), intent(in) :: balancer
    real(c_double), intent(in), contiguous, target :: weights(:)
    type(dlb_plan), intent(out) :: plan
    integer, intent(out) :: status
    integer(c_int64_t), intent(in), contiguous, target, optional :: bytes(:)
    logical, intent(in), optional :: pinned(:)
    integer(c_int), allocatable, target :: flags(:)
    type(c_ptr) :: c_weights, c_bytes, c_pinned
    integer(c_int64_t) :: count
    count = size(weights, kind=c_int64_t)
    c_weights = c_null_ptr
    c_bytes = c_null_ptr
    c_pinned = c_null_ptr
    if (count > 0) c_weights = c_loc(weights)
    ! A length of -1 has the call refused on every rank.
    if (present(bytes)) then
      if (size(bytes) /= size(weights)) count = -1
      if (count > 0) c_bytes = c_loc(bytes)
    end if
    if (present(pinned)) then
      if (size(pinned) /= size(weights)) count = -1
      allocate (flags, source=merge(1_c_int, 0_c_int, pinned))
      if (count > 0) c_pinned = c_loc(flags)
    end if
    status = c_plan_create(balancer%handle, count, c_weights, c_bytes, c_pinned, plan%handle)
  end subroutine

  ! These have no status: dlb_plan_from_tasks reports their bad arguments, on every rank.
  subroutine dlb_tasks_create(count, tasks)
    integer, intent(in) :: count
    type(dlb_tasks), intent(out) :: tasks
    tasks%handle = c_tasks_create(int(count, c_int64_t))
  end subroutine

  subroutine dlb_tasks_free(tasks)
    type(dlb_tasks), intent(inout) :: tasks
    call c_tasks_free(tasks%handle)
    tasks%handle = c_null_ptr
  end subroutine

  subroutine dlb_tasks_set_weights(tasks, weights)
    type(dlb_tasks), intent(inout) :: tasks
    real(c_double), intent(in) :: weights(:)
    call c_set_weights(tasks%handle, size(weights, kind=c_int64_t), weights)
  end subroutine

  ! Weight k of task i is weights(k, i).
  subroutine dlb_tasks_set_several_weights(tasks, weights)
    type(dlb_tasks), intent(inout) :: tasks
    real(c_double), intent(in) :: weights(:, :)
    call c_set_several_weights(tasks%handle, size(weights, 2, c_int64_t), size(weights, 1, c_int), weights)
  end subroutine

  ! Coordinate k of task i is coordinates(k, i).
  subroutine dlb_tasks_set_positions(tasks, coordinates)
    type(dlb_tasks), intent(inout) :: tasks
    real(c_double), intent(in) :: coordinates(:, :)
    call c_set_positions(tasks%handle, size(coordinates, 2, c_int64_t), size(coordinates, 1, c_int), coordinates)
  end subroutine

  subroutine dlb_tasks_set_shared_blocks(tasks, ids, bytes)
    type(dlb_tasks), intent(inout) :: tasks
    integer(c_int64_t), intent(in) :: ids(:), bytes(:)
    call c_set_shared_blocks(tasks%handle, size(ids, kind=c_int64_t), ids, size(bytes, kind=c_int64_t), bytes)
  end subroutine

  subroutine dlb_tasks_set_bytes(tasks, bytes)
    type(dlb_tasks), intent(inout) :: tasks
    integer(c_int64_t), intent(in) :: bytes(:)
    call c_set_bytes(tasks%handle, size(bytes, kind=c_int64_t), bytes)
  end subroutine

  subroutine dlb_tasks_set_pinned(tasks, pinned)
    type(dlb_tasks), intent(inout) :: tasks
    logical, intent(in) :: pinned(:)
    call c_set_pinned(tasks%handle, size(pinned, kind=c_int64_t), merge(1_c_int, 0_c_int, pinned))
  end subroutine

  ! Parts count from 0, as ranks do.
  subroutine dlb_tasks_set_parts(tasks, parts)
    type(dlb_tasks), intent(inout) :: tasks
    integer, intent(in) :: parts(:)
    call c_set_parts(tasks%handle, size(parts, kind=c_int64_t), int(parts, c_int))
  end subroutine

  subroutine dlb_tasks_set_ids(tasks, ids)
    type(dlb_tasks), intent(inout) :: tasks
    integer(c_int64_t), intent(in) :: ids(:)
    call c_set_ids(tasks%handle, size(ids, kind=c_int64_t), ids)
  end subroutine

  ! Task i is linked to neighbours(offsets(i):offsets(i + 1) - 1), and offsets(1) is 1.
  subroutine dlb_tasks_set_links(tasks, offsets, neighbours, bytes)
    type(dlb_tasks), intent(inout) :: tasks
    integer(c_int64_t), intent(in) :: offsets(:), neighbours(:)
    real(c_double), intent(in), optional :: bytes(:)
    if (present(bytes)) then
      call c_set_links(tasks%handle, size(offsets, kind=c_int64_t), offsets, &
                       size(neighbours, kind=c_int64_t), neighbours, size(bytes, kind=c_int64_t), bytes)
    else
      call c_set_links(tasks%handle, size(offsets, kind=c_int64_t), offsets, &
                       size(neighbours, kind=c_int64_t), neighbours, -1_c_int64_t, [0.0_c_double])
    end if
  end subroutine

  subroutine dlb_plan_from_tasks(balancer, tasks, plan, status)
    type(dlb_balancer), intent(in) :: balancer
    type(dlb_tasks), intent(in) :: tasks
    type(dlb_plan), intent(out) :: plan
    integer, intent(out) :: status
    status = c_plan_from_tasks(balancer%handle, tasks%handle, plan%handle)
  end subroutine

  subroutine dlb_tasks_set_parents(tasks, parents)
    type(dlb_tasks), intent(inout) :: tasks
    integer(c_int64_t), intent(in) :: parents(:)
    call c_set_parents(tasks%handle, size(parents, kind=c_int64_t), parents)
  end subroutine

  ! The weights are the step's seconds. There is a plan to migrate and free only if `has_plan`.
  subroutine dlb_end_step(balancer, tasks, plan, has_plan, status)
    type(dlb_balancer), intent(in) :: balancer
    type(dlb_tasks), intent(in) :: tasks
    type(dlb_plan), intent(out) :: plan
    logical, intent(out) :: has_plan
    integer, intent(out) :: status
    status = c_end_step(balancer%handle, tasks%handle, plan%handle)
    has_plan = c_associated(plan%handle)
  end subroutine

  ! `rows` and `results` have a column of bytes for each weight.
  subroutine dlb_offload(balancer, weights, rows, results, function, status)
    type(dlb_balancer), intent(in) :: balancer
    real(c_double), intent(in) :: weights(:)
    integer(c_int8_t), intent(in) :: rows(:, :)
    integer(c_int8_t), intent(inout) :: results(:, :)
    class(dlb_function), intent(inout), target :: function
    integer, intent(out) :: status
    type(computing), target :: held
    integer(c_int64_t) :: count
    held%function => function
    held%row_bytes = size(rows, 1, c_int64_t)
    held%result_bytes = size(results, 1, c_int64_t)
    count = size(weights, kind=c_int64_t)
    if (size(rows, 2) /= count .or. size(results, 2) /= count) then
      call c_refuse_call(balancer%handle, "rows and results need a column for each weight"//c_null_char)
      count = 0
    end if
    status = c_offload(balancer%handle, count, weights, rows, held%row_bytes, results, held%result_bytes, &
                       c_funloc(on_compute), c_loc(held))
  end subroutine

  integer(c_int) function on_compute(address, count, rows, results) bind(c, name="")
    type(c_ptr), value :: address, rows, results
    integer(c_int64_t), value :: count
    type(computing), pointer :: held
    integer(c_int8_t), pointer :: from(:, :), to(:, :)
    call c_f_pointer(address, held)
    call c_f_pointer(rows, from, [held%row_bytes, count])
    call c_f_pointer(results, to, [held%result_bytes, count])
    on_compute = held%function%compute(from, to)
  end function

  subroutine dlb_plan_free(plan)
    type(dlb_plan), intent(inout) :: plan
    call c_plan_free(plan%handle)
    plan%handle = c_null_ptr
  end subroutine

  subroutine dlb_plan_exports(plan, exports, status)
    type(dlb_plan), intent(in) :: plan
    type(dlb_transfer), allocatable, intent(out) :: exports(:)
    integer, intent(out) :: status
    call copy_list(c_plan_exports, plan, exports, status)
  end subroutine

  subroutine dlb_plan_imports(plan, imports, status)
    type(dlb_plan), intent(in) :: plan
    type(dlb_transfer), allocatable, intent(out) :: imports(:)
    integer, intent(out) :: status
    call copy_list(c_plan_imports, plan, imports, status)
  end subroutine

  subroutine copy_list(lend, plan, copy, status)
    procedure(list_call) :: lend
    type(dlb_plan), intent(in) :: plan
    type(dlb_transfer), allocatable, intent(out) :: copy(:)
    integer, intent(out) :: status
    type(dlb_transfer), pointer :: list(:)
    type(c_ptr) :: start
    integer(c_int64_t) :: count
    count = 0
    start = c_null_ptr
    status = lend(plan%handle, count, start)
    allocate (copy(count))
    if (count == 0) return
    call c_f_pointer(start, list, [count])
    copy(:) = list
    copy%task = copy%task + 1
  end subroutine

  subroutine dlb_plan_destinations(plan, ranks, status)
    type(dlb_plan), intent(in) :: plan
    integer(c_int), allocatable, intent(out) :: ranks(:)
    integer, intent(out) :: status
    integer(c_int), pointer :: list(:)
    type(c_ptr) :: start
    integer(c_int64_t) :: count
    count = 0
    start = c_null_ptr
    status = c_plan_destinations(plan%handle, count, start)
    allocate (ranks(count))
    if (count == 0) return
    call c_f_pointer(start, list, [count])
    ranks(:) = list
  end subroutine

  subroutine dlb_plan_import_ids(plan, ids, status)
    type(dlb_plan), intent(in) :: plan
    integer(c_int64_t), allocatable, intent(out) :: ids(:)
    integer, intent(out) :: status
    call copy_ids(c_plan_import_ids, plan, ids, status)
  end subroutine

  subroutine dlb_plan_block_drops(plan, ids, status)
    type(dlb_plan), intent(in) :: plan
    integer(c_int64_t), allocatable, intent(out) :: ids(:)
    integer, intent(out) :: status
    call copy_ids(c_plan_block_drops, plan, ids, status)
  end subroutine

  subroutine copy_ids(lend, plan, ids, status)
    procedure(list_call) :: lend
    type(dlb_plan), intent(in) :: plan
    integer(c_int64_t), allocatable, intent(out) :: ids(:)
    integer, intent(out) :: status
    integer(c_int64_t), pointer :: list(:)
    type(c_ptr) :: start
    integer(c_int64_t) :: count
    count = 0
    start = c_null_ptr
    status = lend(plan%handle, count, start)
    allocate (ids(count))
    if (count == 0) return
    call c_f_pointer(start, list, [count])
    ids(:) = list
  end subroutine

  subroutine dlb_plan_block_imports(plan, imports, status)
    type(dlb_plan), intent(in) :: plan
    type(dlb_block_copy), allocatable, intent(out) :: imports(:)
    integer, intent(out) :: status
    call copy_blocks(c_plan_block_imports, plan, imports, status)
  end subroutine

  subroutine dlb_plan_block_exports(plan, exports, status)
    type(dlb_plan), intent(in) :: plan
    type(dlb_block_copy), allocatable, intent(out) :: exports(:)
    integer, intent(out) :: status
    call copy_blocks(c_plan_block_exports, plan, exports, status)
  end subroutine

  subroutine copy_blocks(lend, plan, copy, status)
    procedure(list_call) :: lend
    type(dlb_plan), intent(in) :: plan
    type(dlb_block_copy), allocatable, intent(out) :: copy(:)
    integer, intent(out) :: status
    type(dlb_block_copy), pointer :: list(:)
    type(c_ptr) :: start
    integer(c_int64_t) :: count
    count = 0
    start = c_null_ptr
    status = lend(plan%handle, count, start)
    allocate (copy(count))
    if (count == 0) return
    call c_f_pointer(start, list, [count])
    copy(:) = list
  end subroutine

  subroutine dlb_plan_ranks_of(plan, ids, ranks, status)
    type(dlb_plan), intent(in) :: plan
    integer(c_int64_t), intent(in) :: ids(:)
    integer(c_int), allocatable, intent(out) :: ranks(:)
    integer, intent(out) :: status
    allocate (ranks(size(ids)))
    status = c_plan_ranks_of(plan%handle, size(ids, kind=c_int64_t), ids, ranks)
  end subroutine

  subroutine dlb_migrate(balancer, plan, objects, status)
    type(dlb_balancer), intent(in) :: balancer
    type(dlb_plan), intent(inout) :: plan
    class(dlb_objects), intent(inout), target :: objects
    integer, intent(out) :: status
    type(context), target :: held
    held%objects => objects
    status = c_migrate(balancer%handle, plan%handle, c_funloc(on_size), c_funloc(on_pack), &
                       c_funloc(on_unpack), c_funloc(on_release), c_loc(held))
  end subroutine

  subroutine dlb_checkpoint(balancer, folder, count, objects, status)
    type(dlb_balancer), intent(in) :: balancer
    character(*), intent(in) :: folder
    integer, intent(in) :: count
    class(dlb_objects), intent(inout), target :: objects
    integer, intent(out) :: status
    type(context), target :: held
    held%objects => objects
    status = c_checkpoint(balancer%handle, trim(folder)//c_null_char, int(count, c_int64_t), &
                          c_funloc(on_size), c_funloc(on_pack), c_loc(held))
  end subroutine

  subroutine dlb_restore(balancer, folder, objects, count, status)
    type(dlb_balancer), intent(in) :: balancer
    character(*), intent(in) :: folder
    class(dlb_objects), intent(inout), target :: objects
    integer, intent(out) :: count, status
    type(context), target :: held
    integer(c_int64_t) :: taken
    held%objects => objects
    status = c_restore(balancer%handle, trim(folder)//c_null_char, c_funloc(on_unpack), c_loc(held), taken)
    count = int(taken)
  end subroutine

  subroutine dlb_checkpoint_ranks(folder, ranks, status)
    character(*), intent(in) :: folder
    integer, intent(out) :: ranks, status
    integer(c_int) :: found
    found = 0
    status = c_checkpoint_ranks(trim(folder)//c_null_char, found)
    ranks = found
  end subroutine

  subroutine dlb_exchange(balancer, outgoing, incoming, status)
    type(dlb_balancer), intent(in) :: balancer
    type(dlb_message), intent(in), target :: outgoing(:)
    type(dlb_message), allocatable, intent(out) :: incoming(:)
    integer, intent(out) :: status
    type(c_message), allocatable :: sent(:)
    type(c_message), pointer :: list(:)
    integer(c_int8_t), pointer :: data(:)
    type(c_ptr) :: start
    integer(c_int64_t) :: count, at
    allocate (sent(size(outgoing)))
    do at = 1, size(outgoing)
      sent(at) = c_message(c_null_ptr, 0, outgoing(at)%rank)
      if (allocated(outgoing(at)%data)) sent(at)%bytes = size(outgoing(at)%data, kind=c_int64_t)
      if (sent(at)%bytes > 0) sent(at)%data = c_loc(outgoing(at)%data)
    end do
    count = 0
    start = c_null_ptr
    status = c_exchange(balancer%handle, size(sent, kind=c_int64_t), sent, count, start)
    allocate (incoming(count))
    if (count == 0) return
    call c_f_pointer(start, list, [count])
    do at = 1, count
      call c_f_pointer(list(at)%data, data, [list(at)%bytes])
      incoming(at)%rank = list(at)%rank
      allocate (incoming(at)%data(list(at)%bytes))
      incoming(at)%data(:) = data
    end do
  end subroutine

  integer(c_int64_t) function on_size(address, task) bind(c, name="")
    type(c_ptr), value :: address
    integer(c_int64_t), value :: task
    type(context), pointer :: held
    call c_f_pointer(address, held)
    on_size = held%objects%size(int(task) + 1)
  end function

  integer(c_int) function on_pack(address, task, buffer, bytes) bind(c, name="")
    type(c_ptr), value :: address
    integer(c_int64_t), value :: task, bytes
    integer(c_int8_t), intent(out) :: buffer(bytes)
    type(context), pointer :: held
    call c_f_pointer(address, held)
    on_pack = held%objects%pack(int(task) + 1, buffer)
  end function

  integer(c_int) function on_unpack(address, arrival, buffer, bytes) bind(c, name="")
    type(c_ptr), value :: address
    integer(c_int64_t), value :: arrival, bytes
    integer(c_int8_t), intent(in) :: buffer(bytes)
    type(context), pointer :: held
    call c_f_pointer(address, held)
    on_unpack = held%objects%unpack(int(arrival) + 1, buffer)
  end function

  subroutine on_release(address, task) bind(c, name="")
    type(c_ptr), value :: address
    integer(c_int64_t), value :: task
    type(context), pointer :: held
    call c_f_pointer(address, held)
    call held%objects%release(int(task) + 1)
  end subroutine

  ! Pass c_loc of each array, or c_null_ptr for an empty one.
  subroutine dlb_migrate_bytes(balancer, plan, tasks, tasks_bytes, arrivals, arrivals_bytes, status)
    type(dlb_balancer), intent(in) :: balancer
    type(dlb_plan), intent(inout) :: plan
    type(c_ptr), intent(in) :: tasks, arrivals
    integer(c_int64_t), intent(in) :: tasks_bytes, arrivals_bytes
    integer, intent(out) :: status
    status = c_migrate_bytes(balancer%handle, plan%handle, tasks, tasks_bytes, arrivals, arrivals_bytes)
  end subroutine

  subroutine dlb_report(plan, name, value, status)
    type(dlb_plan), intent(in) :: plan
    character(*), intent(in) :: name
    real(c_double), intent(out), target :: value
    integer, intent(out) :: status
    status = c_report(plan%handle, trim(name)//c_null_char, c_loc(value))
  end subroutine

  subroutine dlb_report_text(plan, name, value, status)
    type(dlb_plan), intent(in) :: plan
    character(*), intent(in) :: name
    character(:), allocatable, intent(out) :: value
    integer, intent(out) :: status
    type(c_ptr), target :: text
    value = ""
    status = c_report_text(plan%handle, trim(name)//c_null_char, c_loc(text))
    if (status == DLB_OK) value = from_c(text)
  end subroutine

  subroutine dlb_report_list(plan, name, values, status)
    type(dlb_plan), intent(in) :: plan
    character(*), intent(in) :: name
    real(c_double), allocatable, intent(out) :: values(:)
    integer, intent(out) :: status
    real(c_double), pointer :: list(:)
    type(c_ptr) :: start
    integer(c_int64_t) :: count
    count = 0
    start = c_null_ptr
    status = c_report_list(plan%handle, trim(name)//c_null_char, count, start)
    allocate (values(count))
    if (count == 0) return
    call c_f_pointer(start, list, [count])
    values(:) = list
  end subroutine

  subroutine dlb_cost_start(cost, status)
    type(dlb_cost), intent(inout) :: cost
    integer, intent(out) :: status
    status = c_cost_start(cost)
  end subroutine

  subroutine dlb_cost_stop(cost, smoothing, status)
    type(dlb_cost), intent(inout) :: cost
    real(c_double), intent(in) :: smoothing
    integer, intent(out) :: status
    status = c_cost_stop(cost, smoothing)
  end subroutine

  function dlb_last_error() result(message)
    character(:), allocatable :: message
    message = from_c(c_last_error())
  end function

  function from_c(start) result(text)
    type(c_ptr), intent(in) :: start
    character(:), allocatable :: text
    character(kind=c_char), pointer :: characters(:)
    call c_f_pointer(start, characters, [c_length(start)])
    allocate (character(size(characters)) :: text)
    if (len(text) > 0) text = transfer(characters, text)
  end function

end module
