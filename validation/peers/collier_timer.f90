! COLLIER's time for all coefficients of a point, with its cache reset at each. Standard input has the legs, the rank
! and the number of points, and then each point's invariants and complex squared masses.
! The answer is in seconds a point.
program collier_timer
  use collier
  implicit none
  integer :: legs, rank, points, n
  real(8), allocatable :: invariants(:, :)
  complex(8), allocatable :: masses2(:, :), coefficients(:), uv(:)
  real(8) :: start, finish

  read (*, *) legs, rank, points
  allocate (invariants(legs*(legs - 1)/2, points), masses2(legs, points))
  read (*, *) (invariants(:, n), masses2(:, n), n=1, points)
  call Init_cll(legs, rank, "")
  call InitCacheSystem_cll(1, legs)
  call SwitchOffErrStop_cll()
  allocate (coefficients(GetNc_cll(legs, rank)), uv(GetNc_cll(legs, rank)))
  call cpu_time(start)
  do n = 1, points
    call InitEvent_cll()
    call TN_cll(coefficients, uv, cmplx(invariants(:, n), kind=8), masses2(:, n), legs, rank)
  end do
  call cpu_time(finish)
  write (*, "(a, es12.4)") "@ ", (finish - start)/points
end program
