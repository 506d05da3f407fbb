! A Fortran client of what commit 659fa41 added, on three ranks. If it stops compiling or passing, so
! does some user's program: mend the library, and only add to this file.
program client
  use, intrinsic :: iso_c_binding
  use mpi_f08
  use dlb_mpi, only: dlb_balancer, dlb_tasks, dlb_plan, dlb_create, dlb_free, dlb_set_option, &
    dlb_set_several_speeds, dlb_tasks_create, dlb_tasks_free, dlb_tasks_set_several_weights, &
    dlb_tasks_set_positions, dlb_tasks_set_parts, dlb_plan_from_tasks, dlb_plan_free, &
    dlb_plan_destinations, dlb_report, DLB_OK
  implicit none
  type(dlb_balancer) :: balancer
  type(dlb_tasks) :: tasks
  type(dlb_plan) :: plan
  integer, allocatable :: parts(:)
  real(c_double) :: weights(2, 16), cut, moved
  integer :: rank, count, statuses(6), i

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)

  ! A ring of twelve points on rank 0, along the second direction.
  count = merge(12, 0, rank == 0)
  statuses = DLB_OK
  call dlb_create(MPI_COMM_WORLD, balancer, statuses(1))
  call dlb_set_option(balancer, "periods", "0 12", statuses(2))
  call dlb_tasks_create(count, tasks)
  call dlb_tasks_set_positions(tasks=tasks, coordinates=reshape([(0.0_c_double, real(i, c_double), i = 1, count)], [2, count]))
  call dlb_plan_from_tasks(balancer, tasks, plan, statuses(3))
  call dlb_report(plan, "final.cut", cut, statuses(4))
  call finish()
  if (nint(cut) /= 3) error stop "the ring is not in thirds"

  ! Sixteen tasks begin in part 1. Half have the first weight, and half the second.
  count = merge(16, 0, rank == 0)
  weights = reshape([(1, 0, i = 1, 8), (0, 1, i = 1, 8)], shape(weights))
  call dlb_create(MPI_COMM_WORLD, balancer, statuses(1))
  call dlb_set_option(balancer, "parts", "2", statuses(2))
  call dlb_set_several_speeds(balancer=balancer, speeds=reshape(real([1, 3, 3, 1], c_double), [2, 2]), status=statuses(3))
  call dlb_tasks_create(count, tasks)
  call dlb_tasks_set_several_weights(tasks, weights(:, :count))
  call dlb_tasks_set_parts(tasks=tasks, parts=[(1, i = 1, count)])
  call dlb_plan_from_tasks(balancer, tasks, plan, statuses(4))
  call dlb_plan_destinations(plan, parts, statuses(5))
  call dlb_report(plan, "tasks_moved", moved, statuses(6))
  call finish()
  if (nint(moved) /= 8) error stop "the tasks did not begin in part 1"
  if (rank == 0) then
    if (sum(parts(:8)) /= 6 .or. sum(parts(9:)) /= 2) error stop "a part does not have its share"
    print '(a)', "ok: the Fortran client of 659fa41"
  end if
  call MPI_Finalize()

contains

  subroutine finish()
    if (any(statuses /= DLB_OK)) error stop "a call failed"
    call dlb_plan_free(plan)
    call dlb_tasks_free(tasks)
    call dlb_free(balancer)
  end subroutine
end program
