! Plans with two weights, shared blocks, bounds on counts and links, recomputes the result from the
! destinations, and moves the blocks as the plan's lists say. Run on three ranks.
program limits
  use, intrinsic :: iso_c_binding
  use mpi_f08
  use dlb_mpi
  implicit none
  ! Rank 0 starts over the cap, rank 2 starts empty, and ranks 0 and 1 both have block 9.
  integer, parameter :: total = 120, starts(0:3) = [1, 86, total + 1, total + 1], words = 250
  type(dlb_balancer) :: balancer
  type(dlb_plan) :: plan
  real(c_double) :: weights(2, total)
  integer(c_int64_t) :: ids(total), blocks(total)
  integer :: owners(total), rank, status, first, last, task

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  first = starts(rank)
  last = starts(rank + 1) - 1
  do task = 1, total
    ids(task) = task
    weights(:, task) = [1 + mod(task, 3), merge(4, 1, mod(task, 4) == 0)]
    blocks(task) = merge(DLB_NO_BLOCK, ids(task)/10 + 1, mod(task, 10) == 0)
  end do

  call dlb_create(MPI_COMM_WORLD, balancer, status)
  call set("max_bytes_per_rank", "7000")
  call set("min_tasks_per_rank", "39")
  call set("max_tasks_per_rank", "41")
  call make_plan()
  call check_loads()
  call move_blocks()
  call dlb_plan_free(plan)
  call dlb_free(balancer)
  if (rank == 0) print '(a)', "ok: weights, shared blocks and counts hold from Fortran"
  call MPI_Finalize()

contains

  subroutine check(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (holds .and. status == DLB_OK) return
    print '(3a)', what, " failed: ", dlb_last_error()
    error stop
  end subroutine

  subroutine set(name, value)
    character(*), intent(in) :: name, value
    call dlb_set_option(balancer, name, value, status)
    call check(.true., name)
  end subroutine

  subroutine check_figure(name, wanted)
    character(*), intent(in) :: name
    integer, intent(in) :: wanted
    real(c_double) :: value
    call dlb_report(plan, name, value, status)
    call check(nint(value) == wanted, name)
  end subroutine

  subroutine make_plan()
    type(dlb_tasks) :: tasks
    integer(c_int), allocatable :: destinations(:)
    integer :: held
    held = last - first + 1
    call dlb_tasks_create(held, tasks)
    call dlb_tasks_set_several_weights(tasks, weights(:, first:last))
    call dlb_tasks_set_bytes(tasks, spread(8_c_int64_t, 1, held))
    call dlb_tasks_set_shared_blocks(tasks, blocks(first:last), spread(4_c_int64_t*words, 1, held))
    call dlb_tasks_set_ids(tasks, ids(first:last))
    call dlb_tasks_set_links(tasks, ids(:held + 1), mod(ids(first:last), int(total, c_int64_t)) + 1)
    call dlb_plan_from_tasks(balancer, tasks, plan, status)
    call check(.true., "planning")
    call dlb_tasks_free(tasks)
    call dlb_plan_destinations(plan, destinations, status)
    owners = 0
    owners(first:last) = destinations
    call MPI_Allreduce(MPI_IN_PLACE, owners, total, MPI_INTEGER, MPI_SUM, MPI_COMM_WORLD)
  end subroutine

  subroutine check_loads()
    real(c_double), allocatable :: reported(:)
    real(c_double) :: imbalance
    integer :: k, other
    call dlb_report_list(plan, "final.imbalances", reported, status)
    call check(size(reported) == 2, "the number of imbalances")
    do k = 1, 2
      imbalance = 3*maxval([(sum(weights(k, :), owners == other), other=0, 2)])/sum(weights(k, :))
      call check(abs(imbalance - reported(k)) < 1e-9_c_double .and. imbalance < 1.1_c_double, "an imbalance")
    end do
    call check(abs(count(owners == rank) - 40) <= 1, "the count of tasks")
    call check_figure("final.cut", count(owners /= cshift(owners, 1)))
  end subroutine

  ! Each word of a block holds its id, and 0 marks a block that is not here.
  subroutine move_blocks()
    type(dlb_block_copy), allocatable :: imports(:), exports(:)
    integer(c_int64_t), allocatable :: drops(:)
    integer(c_int32_t), asynchronous :: store(words, 12)
    type(MPI_Request) :: requests(24)
    integer :: at, copies
    do at = 1, size(store, 2)
      store(:, at) = merge(at, 0, any(blocks(first:last) == at))
    end do
    call dlb_plan_block_imports(plan, imports, status)
    call check(all(imports%destination == rank) .and. all(store(1, imports%id) == 0), "the imports")
    call dlb_plan_block_exports(plan, exports, status)
    call check(all(exports%origin == rank) .and. all(exports%bytes == 4*words), "the exports")
    call dlb_plan_block_drops(plan, drops, status)
    call check(all(store(1, drops) == drops), "the drops")
    do at = 1, size(exports)
      call MPI_Isend(store(1, exports(at)%id), words, MPI_INTEGER4, exports(at)%destination, 0, &
                     MPI_COMM_WORLD, requests(at))
    end do
    do at = 1, size(imports)
      call MPI_Recv(store(1, imports(at)%id), words, MPI_INTEGER4, imports(at)%origin, 0, &
                    MPI_COMM_WORLD, MPI_STATUS_IGNORE)
    end do
    call MPI_Waitall(size(exports), requests, MPI_STATUSES_IGNORE)
    store(:, drops) = 0
    do at = 1, size(store, 2)
      call check(all(store(:, at) == merge(at, 0, any(blocks == at .and. owners == rank))), "a block")
    end do
    call check(4*count(store /= 0) + 8*count(owners == rank) <= 7000, "the cap")
    call MPI_Allreduce(size(imports), copies, 1, MPI_INTEGER, MPI_SUM, MPI_COMM_WORLD)
    call check_figure("blocks_copied", copies)
    call check_figure("block_bytes_copied", 4*words*copies)
  end subroutine

end program
