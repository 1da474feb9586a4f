! COLLIER's boxes up to rank 3 over a range of angles, and a massless triangle with its poles set to numbers.
program boxes
  use collier
  implicit none
  complex(8), parameter :: zero = 0, s = 30, m2 = (2, -0.1d0)
  complex(8) :: d(0:1, 0:3, 0:3, 0:3), d_uv(0:1, 0:3, 0:3, 0:3), c0
  integer :: n

  call Init_cll(4, 4, "")
  call SetDeltaIR_cll(1d0, 2d0)
  do n = 1, 99
    call InitEvent_cll()
    call D_cll(d, d_uv, zero, zero, zero, zero, s, -s*n/100, m2, m2, m2, m2, 3)
    call C0_cll(c0, zero, zero, -s*n/100, zero, zero, zero)
  end do
  print *, d(0, 1, 1, 1), c0
end program
