"""Whether an integral of five or more legs depends on the six-dimensional pentagon."""

from gmpy2 import mpq, next_prime

from golem_mp.kinematics.faces import Face
from golem_mp.masters.monomials import count
from golem_mp.precision.laurent import Laurent
from golem_mp.reduction.rules import Reduction


class PentagonProbe(Reduction):
    """The reduction with every smaller face set to zero, so that only the pentagons' share is left."""

    def _reduce(self, face: Face, k: int, degree: int, orders: range) -> Laurent:
        if len(face) < 5:
            return Laurent.zero(self.arithmetic, orders, count(len(face), degree))
        return super()._reduce(face, k, degree, orders)

    def _master(self, face: Face, orders: range) -> Laurent:
        # Roots of different primes: the shares of different pentagons cannot cancel.
        prime = next_prime(1000 * sum(1 << member for member in face))
        return Laurent.of(0, [self.arithmetic.number(mpq(prime)).sqrt()]).padded(orders.start)
