! The CPU time of so many calls of one routine, at so many different points: recording_timer ROUTINE CALLS POINTS
program timer
#ifdef COLLIER
  use collier
#endif
  implicit none
#ifdef COLLIER
  complex(8) :: d(0:2, 0:4, 0:4, 0:4), uv(0:2, 0:4, 0:4, 0:4), t
  complex(8), parameter :: z = 0, s = 30, m = 2
#else
  complex(8), external :: A0, B0, C0, D0, D0i
  complex(8) :: table(240)
  real(8) :: t
  real(8), parameter :: z = 0, s = 30, m = 2
#endif
  character(16) :: routine, word
  integer :: calls, points, n, choice
  real(8) :: start, finish
  complex(8) :: r = 0

  call get_command_argument(1, routine)
  call get_command_argument(2, word); read (word, *) calls
  call get_command_argument(3, word); read (word, *) points
  choice = findloc([character(16) :: "A0", "B0", "C0", "D0", "table", "D0i"], routine, 1)
#ifdef COLLIER
  call Init_cll(4, 4, "")
#else
  call ltini
#endif
  call cpu_time(start)
  do n = 0, calls - 1
    t = -5 - 20*mod(0.6180339887d0*(1 + mod(n/merge(10, 1, choice == 6), points)), 1d0)  ! sorted, they would slow the cache
#ifdef COLLIER
    select case (choice)
    case (1); call A0_cll(r, -t)
    case (2); call B0_cll(r, t, m, m)
    case (3); call C0_cll(r, z, z, t, m, m, m)
    case (4); call D0_cll(r, z, z, z, z, s, t, m, m, m, m)
    case (5); call D_cll(d, uv, z, z, z, z, s, t, m, m, m, m, 4)
    end select
#else
    if (points > 5000 .and. mod(n, 100) == 0) call clearcache
    select case (choice)
    case (1); r = A0(-t)
    case (2); r = B0(t, m, m)
    case (3); r = C0(z, z, t, m, m, m)
    case (4); r = D0(z, z, z, z, s, t, m, m, m, m)
    case (5); call Dput(table, z, z, z, z, s, t, m, m, m, m)
    case (6); r = D0i(1 + 3*mod(n, 10), z, z, z, z, s, t, m, m, m, m)
    end select
#endif
  end do
  call cpu_time(finish)
  print *, "seconds", finish - start
end program
