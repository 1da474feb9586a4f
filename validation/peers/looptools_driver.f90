! LoopTools over points from standard input. The protocol is in drivers.py.
program looptools_driver
  implicit none
  integer, parameter :: counts(5) = [2, 6, 22, 80, 86]
  integer :: legs, rank, has_vectors, status, n
  real(8) :: mu2, p(10), m(5)
  complex(8) :: cp(10), cm(5), found(0:2, 86)

  call ltini
  call setlambda(0d0)  ! dimensional regularisation, with the poles beside the finite part
  do
    read (*, *, iostat=status) legs, rank, has_vectors, mu2, p(:legs*(legs - 1)/2), cm(:legs)
    if (status /= 0) exit
    call setmudim(mu2)
    call clearcache
    cp = p
    m = real(cm)
    if (any(aimag(cm(:legs)) /= 0)) then
      call with_widths
    else
      call without_widths
    end if
    do n = 1, counts(legs)
      write (*, "(a, 6es26.16e3)") "@ coefficient", found(2:0:-1, n)
    end do
    write (*, "(a)") "@ end"
    flush (6)
  end do

contains

  subroutine without_widths
    select case (legs)
    case (1); call Aput(found, m(1))
    case (2); call Bput(found, p(1), m(1), m(2))
    case (3); call Cput(found, p(1), p(2), p(3), m(1), m(2), m(3))
    case (4); call Dput(found, p(1), p(2), p(3), p(4), p(5), p(6), m(1), m(2), m(3), m(4))
    case (5); call Eput(found, p(1), p(2), p(3), p(4), p(5), p(6), p(7), p(8), p(9), p(10), &
                        m(1), m(2), m(3), m(4), m(5))
    end select
  end subroutine

  subroutine with_widths
    select case (legs)
    case (1); call AputC(found, cm(1))
    case (2); call BputC(found, cp(1), cm(1), cm(2))
    case (3); call CputC(found, cp(1), cp(2), cp(3), cm(1), cm(2), cm(3))
    case (4); call DputC(found, cp(1), cp(2), cp(3), cp(4), cp(5), cp(6), cm(1), cm(2), cm(3), cm(4))
    case (5); call EputC(found, cp(1), cp(2), cp(3), cp(4), cp(5), cp(6), cp(7), cp(8), cp(9), cp(10), &
                         cm(1), cm(2), cm(3), cm(4), cm(5))
    end select
  end subroutine
end program
