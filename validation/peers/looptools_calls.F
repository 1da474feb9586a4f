* Every routine of LoopTools that the recorder wraps, under several settings, at points where the library is good.
* Its bubbles with complex masses ignore setuvdiv, so that is left at 1 for them.
#define PA m(1)
#define PB p(1), m(1), m(2)
#define PC p(1), p(2), p(5), m(1), m(2), m(3)
#define PD p(1), p(2), p(3), p(4), p(5), p(6), m(1), m(2), m(3), m(4)
#define PE e(1), e(2), e(3), e(4), e(5), e(6), e(7), e(8), e(9), e(10), m(1), m(2), m(3), m(4), m(5)
	program calls
	implicit none
#include "looptools.h"
	double precision lambdas(5)
	integer n
	data lambdas /1D0, 3D0, 0D0, -1D0, -2D0/

	call ltini
	do n = 1, 10
	  call setlambda(lambdas(mod(n - 1, 5) + 1))
	  call setmudim(1.5D0*n)
	  call setdelta(merge(0D0, 7D0, n .le. 5))
	  call setuvdiv(merge(1D0, 0D0, n .le. 5))
	  call clearcache
	  call real_masses
	  call setuvdiv(1D0)
	  call clearcache
	  call complex_masses
	enddo
	end

	subroutine real_masses
	implicit none
#include "looptools.h"
	double precision p(6), e(10), m(5)
	double complex r(Nee), s
	data p /1, 2, 3, 4, 60, -17/, m /3, 4, 5, 6, 7/, e /0, 0, 0, 0, 0, 100, -20, 30, 25, -35/

	s = A0(PA) + A00(PA) + A0i(aa00, PA) + Aval(aa0, Aget(PA)) + A0(0D0) + B0(0D0, 0D0, 0D0)
	s = s + B0(PB) + B1(PB) + B00(PB) + B11(PB) + B001(PB) + B111(PB) + B0i(bb11, PB) + Bval(bb1, Bget(PB))
	s = s + DB0(PB) + DB1(PB) + DB00(PB) + DB11(PB) + DB001(PB) + DB0(4D0, 0D0, 4D0) + DB1(4D0, 4D0, 0D0)
	s = s + C0(PC) + C0i(cc0012, PC) + Cval(cc1, Cget(PC)) + C0(4D0, 30D0, 4D0, 0D0, 4D0, 4D0)
	s = s + D0(PD) + D0i(dd00123, PD) + Dval(dd1, Dget(PD)) + E0(PE) + E0i(ee0, PE) + E0i(ee1, PE) + Eval(ee0, Eget(PE))
	call Aput(r, PA)
	call Aputnocache(r, PA)
	call Bput(r, PB)
	call Bputnocache(r, 4D0, 0D0, 4D0)
	call Cput(r, 4D0, 30D0, 4D0, 0D0, 4D0, 4D0)
	call C0nocache(r, PC)
	call Dput(r, 4D0, 4D0, 1D0, 1D0, 30D0, -7D0, 0D0, 4D0, 9D0, 1D0)
	call D0nocache(r, PD)
	call Eput(r, PE)
	call E0nocache(r, PE)
	print *, s, r(1)
	end

	subroutine complex_masses
	implicit none
#include "looptools.h"
	double complex p(6), e(10), m(5), r(Nee), s
	data p /1, 2, 3, 4, 60, -17/, m /(3, -0.1D0), 4, (5, -1), 6, 7/, e /0, 0, 0, 0, 0, 100, -20, 30, 25, -35/

	s = A0C(PA) + A00C(PA) + A0iC(aa00, PA) + AvalC(aa0, AgetC(PA))
	s = s + B0C(PB) + B1C(PB) + B00C(PB) + B11C(PB) + B001C(PB) + B111C(PB) + B0iC(bb11, PB) + BvalC(bb1, BgetC(PB))
	s = s + DB0C(PB) + DB1C(PB) + DB00C(PB) + DB11C(PB) + DB001C(PB)
	s = s + C0C(PC) + C0iC(cc0012, PC) + CvalC(cc1, CgetC(PC))
	s = s + D0C(PD) + D0iC(dd00123, PD) + DvalC(dd1, DgetC(PD)) + E0C(PE) + E0iC(ee0, PE) + EvalC(ee0, EgetC(PE))
	call AputC(r, PA)
	call AputnocacheC(r, PA)
	call BputC(r, PB)
	call BputnocacheC(r, PB)
	call CputC(r, PC)
	call C0nocacheC(r, PC)
	call DputC(r, PD)
	call D0nocacheC(r, PD)
	call EputC(r, PE)
	call E0nocacheC(r, PE)
	print *, s, r(1)
	end
