! COLLIER over points from standard input. The protocol is in drivers.py.
! The argument picks COLLIER's branch: 1 for COLI, its default, and 2 for DD.
program collier_driver
  use collier
  implicit none
  integer :: legs, rank, has_vectors, mode, status, n
  real(8) :: mu2, invariants(15), offsets(0:3, 5)
  complex(8) :: masses2(6)
  complex(8), allocatable :: runs(:, :), uv(:)
  character(8) :: argument

  call get_command_argument(1, argument)
  read (argument, *) mode
  call Init_cll(6, 6, "")
  call SetMode_cll(mode)
  call SwitchOffErrStop_cll()
  do
    read (*, *, iostat=status) legs, rank, has_vectors, mu2, invariants(:legs*(legs - 1)/2), masses2(:legs), &
      offsets(:, :has_vectors*(legs - 1))
    if (status /= 0) exit
    call SetMuUV2_cll(mu2)
    call SetMuIR2_cll(mu2)
    call report("coefficient", GetNc_cll(legs, rank))
    if (has_vectors == 1) call report("tensor", GetNt_cll(rank))
    write (*, "(a)") "@ end"
    flush (6)
  end do

contains

  ! COLLIER takes the poles as numbers, so their coefficients are the differences of three runs.
  subroutine report(kind, count)
    character(*), intent(in) :: kind
    integer, intent(in) :: count
    integer :: run
    allocate (runs(count, 0:2), uv(count))
    do run = 0, 2
      call SetDeltaUV_cll(merge(1d0, 0d0, run == 1))
      call SetDeltaIR_cll(merge(1d0, 0d0, run == 1), merge(1d0, 0d0, run == 2))
      call InitEvent_cll()
      if (kind == "tensor") then
        call TNten_cll(runs(:, run), uv, cmplx(offsets(:, :legs - 1), kind=8), &
                       cmplx(invariants(:legs*(legs - 1)/2), kind=8), masses2(:legs), legs, rank)
      else if (legs == 1) then
        call TN_cll(runs(:, run), uv, masses2(:1), legs, rank)
      else
        call TN_cll(runs(:, run), uv, cmplx(invariants(:legs*(legs - 1)/2), kind=8), masses2(:legs), legs, rank)
      end if
    end do
    do n = 1, count
      write (*, "(a, 1x, a, 8es26.16e3)") "@", kind, runs(n, 2) - runs(n, 0), runs(n, 1) - runs(n, 0), runs(n, 0), uv(n)
    end do
    deallocate (runs, uv)
  end subroutine
end program
