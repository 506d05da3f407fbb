! The calls that the example leaves out, with an integer communicator. Run on three ranks.
program use_mpi
  use, intrinsic :: iso_c_binding
  use mpi
  use dlb_mpi
  implicit none
  type(dlb_balancer) :: balancer
  type(dlb_plan) :: plan
  type(dlb_cost) :: cost
  type(dlb_transfer), allocatable :: exports(:), imports(:)
  integer(c_int64_t), target :: own(40), arrived(40)
  character(:), allocatable :: text
  integer :: rank, count, task, status

  call MPI_Init(status)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, status)
  call dlb_create(MPI_COMM_WORLD, balancer, status)
  call dlb_set_option(balancer, "algorithm", "best", status)
  call require(status == DLB_ERROR_OPTION .and. index(dlb_last_error(), '"best"') > 0)
  call dlb_set_option(balancer, "algorithm  ", "sorted  ", status)
  call require(status == DLB_OK)
  call dlb_set_speeds(balancer, [0.0_c_double, 1.0_c_double, 3.0_c_double], status)
  call require(status == DLB_OK)
  call dlb_set_neighbours(balancer, [0, 1, 2], status)
  call require(status == DLB_OK)

  count = merge(40, 0, rank == 0)
  own = [(task, task=1, 40)]
  call dlb_plan_create(balancer, spread(1.0_c_double, 1, count), plan, status, bytes=own(:0))
  call require(status == DLB_ERROR_ARGUMENT)
  call dlb_plan_create(balancer, spread(1.0_c_double, 1, count), plan, status, bytes=spread(8_c_int64_t, 1, count))
  call dlb_plan_exports(plan, exports, status)
  call dlb_plan_imports(plan, imports, status)
  call require(size(exports) == count .and. size(imports) == 5*rank*(rank + 1))
  call dlb_migrate_bytes(balancer, plan, c_loc(own), 8_c_int64_t*count, c_loc(arrived), 320_c_int64_t, status)
  call require(status == DLB_OK .and. all(arrived(:size(imports)) == imports%task))
  call dlb_report_text(plan, "stop_reason", text, status)
  call require(text == "tolerance_met")

  call dlb_cost_start(cost, status)
  call dlb_plan_free(plan)
  call dlb_cost_stop(cost, 0.7_c_double, status)
  call require(status == DLB_OK .and. cost%samples == 1 .and. cost%seconds > 0)
  call dlb_free(balancer)
  if (rank == 0) print '(a)', "ok: Fortran with the mpi module"
  call MPI_Finalize(status)

contains

  subroutine require(holds)
    logical, intent(in) :: holds
    if (.not. holds) error stop "a check failed"
  end subroutine

end program
