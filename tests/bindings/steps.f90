! end_step and offload from Fortran.
module doubling
  use, intrinsic :: iso_c_binding
  use dlb_mpi
  implicit none
  type, extends(dlb_function) :: doubler
    integer :: computed = 0
  contains
    procedure :: compute
  end type
contains
  integer function compute(self, rows, results)
    class(doubler), intent(inout) :: self
    integer(c_int8_t), intent(in) :: rows(:, :)
    integer(c_int8_t), intent(out) :: results(:, :)
    results(1, :) = rows(1, :) + rows(2, :)
    self%computed = self%computed + size(rows, 2)
    compute = 0
  end function
end module

program steps
  use mpi_f08
  use doubling
  implicit none
  type(dlb_balancer) :: balancer
  type(dlb_tasks) :: tasks
  type(dlb_plan) :: plan
  type(doubler) :: function
  integer(c_int8_t), allocatable :: rows(:, :), results(:, :)
  real(c_double), allocatable :: ones(:)
  real(c_double) :: moved
  integer :: rank, count, task, status
  logical :: has_plan

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call dlb_create(MPI_COMM_WORLD, balancer, status)
  count = merge(60, 0, rank == 0)
  allocate (ones(count), source=1.0_c_double)
  call dlb_tasks_create(count, tasks)
  call dlb_tasks_set_weights(tasks, ones)
  call dlb_end_step(balancer, tasks, plan, has_plan, status)
  if (status /= DLB_ERROR_TASK .or. has_plan) error stop "a task needs an id"
  call dlb_tasks_set_ids(tasks, [(int(task, c_int64_t), task = 1, count)])
  call dlb_tasks_set_parents(tasks, [(0_c_int64_t, task = 1, count)])
  call dlb_end_step(balancer, tasks, plan, has_plan, status)
  if (status /= DLB_OK .or. .not. has_plan) error stop "no plan"
  call dlb_report(plan, "tasks_moved", moved, status)
  if (nint(moved) /= 40) error stop "the wrong plan"

  allocate (rows(2, count), results(1, count))
  rows(:, :) = spread([(int(task, c_int8_t), task = 1, count)], 1, 2)
  call dlb_offload(balancer, ones, rows, results, function, status)
  if (status /= DLB_OK .or. function%computed /= 20 .or. any(results(1, :) /= 2 * rows(1, :))) error stop "offload"
  call dlb_offload(balancer, [ones, 1.0_c_double], rows, results, function, status)
  if (status /= DLB_ERROR_ARGUMENT) error stop "a weight too many"
  if (rank == 0) print "(a)", "ok: steps from Fortran"
  call MPI_Finalize()
end program
