! Balances columns of numbers through callbacks, and looks up where one went.
!   mpifort balance.f90 $(pkg-config --cflags --libs dlb-mpi-fortran) && mpirun -n 3 ./a.out
module columns
  use, intrinsic :: iso_c_binding
  use dlb_mpi
  implicit none

  type, extends(dlb_objects) :: grid
    real(c_double), allocatable :: own(:, :), arrived(:, :)
    logical, allocatable :: gone(:)
  contains
    procedure :: size => column_size, pack => pack_column
    procedure :: unpack => unpack_column, release => release_column
  end type

contains

  integer(c_int64_t) function column_size(self, task)
    class(grid), intent(inout) :: self
    integer, intent(in) :: task
    column_size = 8*size(self%own(:, task))
  end function

  integer function pack_column(self, task, buffer)
    class(grid), intent(inout) :: self
    integer, intent(in) :: task
    integer(c_int8_t), intent(out) :: buffer(:)
    buffer = transfer(self%own(:, task), buffer)
    pack_column = 0
  end function

  integer function unpack_column(self, arrival, buffer)
    class(grid), intent(inout) :: self
    integer, intent(in) :: arrival
    integer(c_int8_t), intent(in) :: buffer(:)
    self%arrived(:, arrival) = transfer(buffer, self%arrived(:, arrival))
    unpack_column = 0
  end function

  subroutine release_column(self, task)
    class(grid), intent(inout) :: self
    integer, intent(in) :: task
    self%gone(task) = .true.
  end subroutine

end module

program balance
  use mpi_f08
  use columns
  implicit none
  type(dlb_balancer) :: balancer
  type(dlb_plan) :: plan
  type(dlb_transfer), allocatable :: imports(:)
  type(grid) :: data
  integer(c_int64_t), allocatable :: ids(:)
  integer(c_int), allocatable :: owners(:)
  real(c_double) :: imbalance
  integer :: rank, ranks, count, task, status

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks)
  ! Each column is filled with its id.
  count = 100*(rank + 1)
  data%own = spread([(1000.0_c_double*rank + task, task=1, count)], 1, 4)
  allocate (data%gone(count), source=.false.)

  call dlb_create(MPI_COMM_WORLD, balancer, status)
  call require(status == DLB_OK)
  call dlb_plan_create(balancer, spread(1.0_c_double, 1, count), plan, status, pinned=[(task == 1, task=1, count)])
  call require(status == DLB_OK)
  call dlb_plan_imports(plan, imports, status)
  allocate (data%arrived(4, size(imports)))
  call dlb_migrate(balancer, plan, data, status)
  call require(status == DLB_OK .and. .not. data%gone(1))
  call require(all(nint(data%arrived(4, :)) == 1000*imports%origin + imports%task))

  ids = nint([pack(data%own(1, :), .not. data%gone), data%arrived(1, :)], c_int64_t)
  call require(size(ids) <= 1.01*50*(ranks + 1))
  call dlb_register(balancer, ids, status)
  call require(status == DLB_OK)
  call dlb_owners(balancer, [ids(size(ids)), -5_c_int64_t], owners, status)
  call require(status == DLB_OK .and. all(owners == [rank, -1]))

  call dlb_report(plan, "final.imbalance", imbalance, status)
  if (rank == 0) print '(a, f6.4)', "ok: Fortran, max/mean ", imbalance
  call dlb_plan_free(plan)
  call dlb_free(balancer)
  call MPI_Finalize()

contains

  subroutine require(holds)
    logical, intent(in) :: holds
    if (holds) return
    print *, "failed: ", dlb_last_error()
    call MPI_Abort(MPI_COMM_WORLD, 1)
  end subroutine

end program
