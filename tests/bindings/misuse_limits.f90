! Bad weights, blocks or counts on rank 1 must fail every rank, and leave the balancer usable.
! Run on three.
program misuse_limits
  use, intrinsic :: iso_c_binding
  use mpi_f08
  use dlb_mpi
  implicit none
  integer(c_int64_t), parameter :: blocks(3) = 7, sizes(3) = 64
  real(c_double), parameter :: weights(DLB_MAX_WEIGHTS + 1, 3) = 1
  type(dlb_balancer) :: balancer
  type(dlb_tasks) :: tasks
  integer :: rank, status
  logical :: odd

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call dlb_create(MPI_COMM_WORLD, balancer, status)
  odd = rank == 1
  call dlb_set_option(balancer, "min_tasks_per_rank", merge("-1", " 1", odd), status)
  if (status /= DLB_ERROR_OPTION) error stop "a negative count was taken"

  call expect(DLB_ERROR_ARGUMENT, "tasks is null")
  if (odd) call dlb_tasks_set_several_weights(tasks, weights)
  call expect(DLB_ERROR_ARGUMENT, "rank 1: the number of weights a task is 9")
  if (odd) call dlb_tasks_set_several_weights(tasks, weights(:0, :))
  call expect(DLB_ERROR_ARGUMENT, "rank 1: the number of weights a task is 0")
  if (odd) call dlb_tasks_set_several_weights(tasks, transpose(weights(:2, :)))
  call expect(DLB_ERROR_ARGUMENT, "weights is 2, but there are 3 tasks")
  if (odd) call dlb_tasks_set_several_weights(tasks, reshape([1, 1, 1, -4, 1, 1]*1.0_c_double, [2, 3]))
  call expect(DLB_ERROR_TASK, "rank 1: task 1: its weight 2 is -4")
  if (odd) call dlb_tasks_set_shared_blocks(tasks, blocks(:2), sizes)
  call expect(DLB_ERROR_ARGUMENT, "block ids is 2, but there are 3 tasks")
  if (odd) call dlb_tasks_set_shared_blocks(tasks, blocks, sizes(:2))
  call expect(DLB_ERROR_ARGUMENT, "block bytes is 2, but there are 3 tasks")
  if (odd) call dlb_tasks_set_shared_blocks(tasks, blocks, -sizes)
  call expect(DLB_ERROR_ARGUMENT, "the size of its shared block is -64")
  if (odd) call dlb_tasks_set_shared_blocks(tasks, blocks, sizes + 1)
  call expect(DLB_ERROR_TASK, "the shared block 7 has 65 bytes")
  call expect(DLB_OK, "")

  call dlb_tasks_free(tasks)
  call dlb_free(balancer)
  if (rank == 0) print '(a)', "ok: misuse of limits from Fortran is refused"
  call MPI_Finalize()

contains

  ! Plans, and then describes sound tasks again.
  subroutine expect(wanted, words)
    integer, intent(in) :: wanted
    character(*), intent(in) :: words
    type(dlb_plan) :: plan
    character(:), allocatable :: message
    call dlb_plan_from_tasks(balancer, tasks, plan, status)
    message = dlb_last_error()
    if (status /= wanted .or. index(message, words) == 0) then
      print '(3a, i0, 2a)', "expected ", words, ", got ", status, ": ", message
      error stop
    end if
    call dlb_plan_free(plan)
    call dlb_tasks_free(tasks)
    call dlb_tasks_create(3, tasks)
    call dlb_tasks_set_several_weights(tasks, weights(:2, :))
    call dlb_tasks_set_shared_blocks(tasks, blocks, sizes)
  end subroutine

end program
