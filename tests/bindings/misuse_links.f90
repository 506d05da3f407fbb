! A bad description on rank 1 must fail every rank, and leave the balancer usable. Run on three.
program misuse_links
  use, intrinsic :: iso_c_binding
  use mpi_f08
  use dlb_mpi
  implicit none
  integer(c_int64_t), parameter :: offsets(4) = [1, 2, 3, 4]
  real(c_double), parameter :: bytes(3) = 8
  type(dlb_balancer) :: balancer
  type(dlb_tasks) :: tasks
  integer(c_int64_t) :: ids(3), neighbours(3)
  integer :: rank, status
  logical :: odd

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call dlb_create(MPI_COMM_WORLD, balancer, status)
  odd = rank == 1
  ids = 100 + 3*rank + [0, 1, 2]
  neighbours = 100 + mod(3*rank + [1, 2, 3], 9)

  call expect(DLB_ERROR_ARGUMENT, "tasks is null")
  if (odd) call dlb_tasks_free(tasks)
  if (odd) call dlb_tasks_create(-3, tasks)
  call expect(DLB_ERROR_ARGUMENT, "rank 1: the count of tasks is -3")
  if (odd) call dlb_tasks_set_ids(tasks, ids(:2))
  call expect(DLB_ERROR_ARGUMENT, "ids is 2, but there are 3 tasks")
  if (odd) call dlb_tasks_set_links(tasks, offsets(:3), neighbours)
  call expect(DLB_ERROR_ARGUMENT, "the length of offsets is 3, and must be 4")
  if (odd) call dlb_tasks_set_links(tasks, offsets - 1, neighbours)
  call expect(DLB_ERROR_ARGUMENT, "the first offset is 0, and must be 1")
  if (odd) call dlb_tasks_set_links(tasks, offsets([1, 3, 2, 4]), neighbours)
  call expect(DLB_ERROR_ARGUMENT, "its offsets fall from 3 to 2")
  if (odd) call dlb_tasks_set_links(tasks, offsets, neighbours(:2))
  call expect(DLB_ERROR_ARGUMENT, "neighbours is 2, but the offsets cover 3 links")
  if (odd) call dlb_tasks_set_links(tasks, offsets, neighbours, bytes(:0))
  call expect(DLB_ERROR_ARGUMENT, "link bytes is 0, but the offsets cover 3 links")
  if (odd) call dlb_tasks_set_links(tasks, offsets, neighbours + [0, 800, 0])
  call expect(DLB_ERROR_TASK, "the id 905, which no task has")
  if (odd) call dlb_tasks_set_ids(tasks, ids - [0, 0, 5])
  call expect(DLB_ERROR_TASK, "id 100 is repeated")
  if (odd) call dlb_tasks_set_links(tasks, offsets, neighbours, -bytes)
  call expect(DLB_ERROR_TASK, "weighs -8")
  call expect(DLB_OK, "")

  call dlb_tasks_free(tasks)
  call dlb_free(balancer)
  if (rank == 0) print '(a)', "ok: misuse of links from Fortran is refused"
  call MPI_Finalize()

contains

  ! Plans, and then describes a sound ring again.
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
    call dlb_tasks_set_ids(tasks, ids)
    call dlb_tasks_set_links(tasks, offsets, neighbours, bytes)
  end subroutine

end program
