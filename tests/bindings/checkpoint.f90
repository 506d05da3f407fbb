! Saves, restores and exchanges. Run on three ranks.
module numbers
  use, intrinsic :: iso_c_binding
  use dlb_mpi
  implicit none

  type, extends(dlb_objects) :: list
    integer(c_int8_t) :: values(9) = 0
  contains
    procedure :: size => size_of, pack => pack_one, unpack => unpack_one, release => release_one
  end type

contains

  integer(c_int64_t) function size_of(self, task)
    class(list), intent(inout) :: self
    integer, intent(in) :: task
    size_of = self%values(task)
  end function

  integer function pack_one(self, task, buffer)
    class(list), intent(inout) :: self
    integer, intent(in) :: task
    integer(c_int8_t), intent(out) :: buffer(:)
    buffer = self%values(task)
    pack_one = 0
  end function

  integer function unpack_one(self, arrival, buffer)
    class(list), intent(inout) :: self
    integer, intent(in) :: arrival
    integer(c_int8_t), intent(in) :: buffer(:)
    self%values(arrival) = buffer(1)
    unpack_one = merge(0, 1, size(buffer) == buffer(1))
  end function

  subroutine release_one(self, task)
    class(list), intent(inout) :: self
    integer, intent(in) :: task
    self%values(task) = 0
  end subroutine

end module

program checkpoint
  use mpi_f08
  use numbers
  implicit none
  type(dlb_balancer) :: balancer
  type(list) :: saved, restored
  type(dlb_message) :: outgoing(2)
  type(dlb_message), allocatable :: incoming(:)
  integer :: rank, count, status

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call dlb_create(MPI_COMM_WORLD, balancer, status)
  call dlb_restore(balancer, "fortran-saved", restored, count, status)
  if (status /= DLB_ERROR_CHECKPOINT .or. count /= 0) error stop "restored from nothing"
  saved%values(:2*rank) = int([(rank + count, count=1, 2*rank)], c_int8_t)
  call dlb_checkpoint(balancer, "fortran-saved  ", 2*rank, saved, status)
  call dlb_checkpoint_ranks("fortran-saved", count, status)
  if (count /= 3) error stop "not saved"
  call dlb_restore(balancer, "fortran-saved", restored, count, status)
  if (status /= DLB_OK .or. count /= 2*rank .or. any(restored%values /= saved%values)) error stop "not restored"

  outgoing%rank = mod(rank + 1, 3)
  outgoing(1)%data = int([rank, 7], c_int8_t)
  call dlb_exchange(balancer, outgoing, incoming, status)
  if (status /= DLB_OK .or. size(incoming) /= 2) error stop "not exchanged"
  if (any(incoming%rank /= mod(rank + 2, 3)) .or. size(incoming(2)%data) /= 0) error stop "wrong messages"
  if (any(incoming(1)%data /= [incoming(1)%rank, 7])) error stop "wrong data"
  call dlb_free(balancer)
  if (rank == 0) print '(a)', "ok: Fortran saves, restores and exchanges"
  call MPI_Finalize()
end program
