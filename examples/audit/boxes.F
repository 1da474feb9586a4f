* A box at a harmless point, a triangle with a photon mass, and a box with a small Gram determinant.
* Given any argument, the program leaves out the last.
	program boxes
	implicit none
#include "looptools.h"
	double complex good, soft, bad, table(Ncc)

	call ltini
	call setmudim(100D0)
	call setlambda(3D0)
	good = D0(0D0, 0D0, 0D0, 0D0, 30D0, -10D0, 2D0, 2D0, 2D0, 2D0)
	soft = C0(4D0, 30D0, 4D0, 0D0, 4D0, 4D0)
	call Cput(table, 1D0, 30D0, 2D0, 3D0, 4D0, 5D0)
	print *, good, soft, table(cc12)
	if (command_argument_count() .eq. 0) then
	  bad = D0i(dd1111, 0D0, 0D0, 0D0, 0D0, 30D0, -29.999D0,
     &      2D0, 2D0, 2D0, 2D0)
	  print *, bad
	endif
	end
