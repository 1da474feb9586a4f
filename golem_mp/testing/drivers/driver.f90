! A driver for `golem-mp check --name B0`. Put the call of your own routine in place of the formula.
program driver
  implicit none
  real(8) :: p2, m0, m1  ! the invariants, then the squared masses
  complex(8) :: beta
  do
    read (*, *, end=1) p2, m0, m1
    if (m0 /= m1 .or. m0 == 0 .or. p2 == 0) then
      print *, "skip"  ! the formula does not cover this point
    else
      beta = sqrt(1 - 4*m0/cmplx(p2, 1d-40, 8))
      print *, 2 - log(m0) + beta*log((beta - 1)/(beta + 1))
    end if
  end do
1 end program
