! Plans a grid, and checks the cut and the halos against a gathered truth. Run on three ranks or
! more; the last starts empty. A cell's number, from 1, is its id.
program grid
  use, intrinsic :: iso_c_binding
  use mpi_f08
  use dlb_mpi
  implicit none
  integer, parameter :: side = 24, cells = side*side
  type(dlb_balancer) :: balancer
  integer(c_int64_t) :: every(cells)
  integer :: first(cells), rank, ranks, cell, status

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks)
  every = [(cell, cell=1, cells)]
  first = [((cell - 1)*(ranks - 1)/cells, cell=1, cells)]
  call dlb_create(MPI_COMM_WORLD, balancer, status)
  call dlb_set_option(balancer, "tolerance", "0.02", status)
  call dlb_set_option(balancer, "horizon", "200", status)
  call require(status == DLB_OK, "the horizon is set")
  call check_plan(pack(every, first == rank), has_bytes=.true.)
  call check_plan(pack(every, first == rank), has_bytes=.false.)
  call dlb_free(balancer)
  if (rank == 0) print '(a)', "ok: a grid from Fortran"
  call MPI_Finalize()

contains

  subroutine check_plan(ids, has_bytes)
    integer(c_int64_t), intent(in) :: ids(:)
    logical, intent(in) :: has_bytes
    type(dlb_tasks) :: tasks
    type(dlb_plan) :: plan
    integer(c_int64_t) :: offsets(size(ids) + 1), neighbours(4*cells)
    integer(c_int64_t), allocatable :: arrivals(:)
    integer(c_int), allocatable :: destinations(:)
    real(c_double) :: bytes(4*cells)
    integer :: own(cells), truth(cells), task

    offsets(1) = 1
    do task = 1, size(ids)
      associate (row => around(ids(task)), start => offsets(task))
        offsets(task + 1) = start + size(row)
        neighbours(start:start + size(row) - 1) = row
        bytes(start:start + size(row) - 1) = bytes_between(ids(task), row, has_bytes)
      end associate
    end do
    call dlb_tasks_create(size(ids), tasks)
    call dlb_tasks_set_weights(tasks, merge(2.0_c_double, 1.0_c_double, 4*ids <= cells))
    call dlb_tasks_set_bytes(tasks, spread(64_c_int64_t, 1, size(ids)))
    call dlb_tasks_set_pinned(tasks, mod(ids, 97_c_int64_t) == 0)
    call dlb_tasks_set_ids(tasks, ids)
    if (has_bytes) call dlb_tasks_set_links(tasks, offsets, neighbours, bytes)
    if (.not. has_bytes) call dlb_tasks_set_links(tasks, offsets, neighbours)
    call dlb_plan_from_tasks(balancer, tasks, plan, status)
    call require(status == DLB_OK, "a plan is made")
    call dlb_tasks_free(tasks)

    call dlb_plan_destinations(plan, destinations, status)
    call require(size(destinations) == size(ids), "each task has a destination")
    own = 0
    own(ids) = destinations
    call MPI_Allreduce(own, truth, cells, MPI_INTEGER, MPI_SUM, MPI_COMM_WORLD)
    call require(all(truth(97::97) == first(97::97)), "pinned cells stay")
    call require(nint(figure(plan, "initial.cut")) == cut(first, has_bytes), "the first cut")
    call require(nint(figure(plan, "final.cut")) == cut(truth, has_bytes), "the final cut")
    call require(figure(plan, "final.imbalance") <= 1.02_c_double, "the load is balanced")

    call dlb_plan_import_ids(plan, arrivals, status)
    call require(size(arrivals) == count(truth == rank .and. first /= rank), "the count of arrivals")
    call require(all(truth(arrivals) == rank .and. first(arrivals) /= rank), "the ids of arrivals")
    call check_halo(plan, [pack(ids, destinations == rank), arrivals], truth)
    call dlb_plan_free(plan)
  end subroutine

  subroutine check_halo(plan, held, truth)
    type(dlb_plan), intent(in) :: plan
    integer(c_int64_t), intent(in) :: held(:)
    integer, intent(in) :: truth(:)
    integer(c_int), allocatable :: found(:)
    integer :: task
    do task = 1, size(held)
      call dlb_plan_ranks_of(plan, around(held(task)), found, status)
      call require(status == DLB_OK .and. all(found == truth(around(held(task)))), "the halo")
    end do
  end subroutine

  function around(id) result(others)
    integer(c_int64_t), intent(in) :: id
    integer(c_int64_t), allocatable :: others(:)
    integer :: x
    x = mod(int(id) - 1, side)
    others = pack(id + [-1, 1, -side, side], [x > 0, x < side - 1, id > side, id <= cells - side])
  end function

  elemental integer function bytes_between(id, other, has_bytes)
    integer(c_int64_t), intent(in) :: id, other
    logical, intent(in) :: has_bytes
    bytes_between = merge(8 + mod(int(id + other), 3), 1, has_bytes)
  end function

  integer function cut(owners, has_bytes)
    integer, intent(in) :: owners(:)
    logical, intent(in) :: has_bytes
    integer(c_int64_t) :: id
    cut = 0
    do id = 1, cells
      associate (row => around(id))
        cut = cut + sum(bytes_between(id, row, has_bytes), row > id .and. owners(row) /= owners(id))
      end associate
    end do
  end function

  real(c_double) function figure(plan, name) result(value)
    type(dlb_plan), intent(in) :: plan
    character(*), intent(in) :: name
    call dlb_report(plan, name, value, status)
    call require(status == DLB_OK, name)
  end function

  subroutine require(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (holds) return
    print '(4a)', "failed: ", what, ": ", dlb_last_error()
    error stop
  end subroutine

end program
