"""Who is right where a peer has fewer than six digits."""

import itertools
import math
import random
from functools import cache
from pathlib import Path

import mpmath
from gmpy2 import mpq

import golem_mp as gm
from golem_mp.comparison.judge import CompareOptions, judge
from golem_mp.formats.records import read_request
from golem_mp.kinematics.faces import Face, facets
from golem_mp.kinematics.linear import invert, submatrix
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.precision.binary import BITS_PER_DIGIT, exact_log2_modulus
from validation.peers import drivers, feynman, textbook

REQUIRED = 6
EVIDENCE = {
    "peer": "the other library has golem_mp's value",
    "branch": "COLLIER's second implementation (DD) has it",
    "integration": "direct integration over Feynman parameters gives it",
    "reduction": "Passarino–Veltman reduction at high precision gives it, from confirmed scalars",
    "divergence": "golem_mp finds a Landau singularity, and the direct integral diverges",
    "ultraviolet": "only the ultraviolet pole differs, and the integral over the simplex gives golem_mp's",
}
_WIDTH_DIGITS = 42
"""An infrared cut-off acts through its square root, which must lie well below a distance of 10⁻¹²."""


def series(laurent, convention="golem95"):
    """In golem_mp's normalisation."""
    double, single, finite = (mpmath.mpc(*(float(part) for part in pair)) for pair in laurent)
    return [double, single, finite + (double * mpmath.pi**2 / 6 if convention == "collier" else 0)]


def agree(ours, theirs, size=0):
    """To the required digits. Where ours is zero, `size` is what they refer to."""
    bound = (max(map(abs, ours)) or size) * mpmath.mpf(10) ** -REQUIRED
    return all(abs(a - b) <= bound for a, b in zip(ours, theirs, strict=True))


class Referee:
    """The independent methods at one point."""

    def __init__(self, record: dict, folder: Path) -> None:
        self._point = read_request(record | {"values": []}).point
        self._folder = folder
        self._whole = tuple(range(len(self._point.s)))
        self._loop = gm.Loop.from_s(self._point.s, mu2=self._point.mu2, exact=True)
        self._integral = cache(lambda face, width: feynman.scalar(self._point.s, face, width))
        self._is_confirmed = cache(self._confirm)
        self._reduction = cache(self._reduce)
        self._has_pentagon = cache(lambda: self._builds_our_tensors(record))

    def evidence(self, entry: dict, ours: list | None, size) -> str | None:
        """What confirms our value of this entry, or that there is none."""
        if len(self._whole) > 4:
            return "reduction" if len(self._whole) == 5 and self._has_pentagon() else None
        if ours is None:
            return "divergence" if self._diverges() else None
        if entry["name"][1:] == "0" and len(self._whole) > 2 and self._is_integrated(self._whole):
            return "integration"
        digits, coefficient = self._reduction()
        with mpmath.workdps(digits):
            try:
                found = coefficient(self._whole, *_indices(entry))
            except (ZeroDivisionError, _Unconfirmed):
                return None
            return "reduction" if agree(ours, found, size) else None

    def _builds_our_tensors(self, record: dict) -> bool:
        """Whether `compare` passes the pentagon's coefficients from the reduction, which have a basis of their own."""
        digits, coefficient = self._reduction()
        values = [{"name": name} for name in drivers.coefficient_names(5, 2)]
        with mpmath.workdps(digits):
            try:
                for value in values:
                    found = coefficient(self._whole, *_indices(value))
                    value["laurent"] = [[mpmath.nstr(part, 16) for part in (z.real, z.imag)] for z in found]
            except (ZeroDivisionError, _Unconfirmed):
                return False
        verdict = judge((1, record | {"values": values}), CompareOptions(REQUIRED))
        return {value.status for value in verdict.values} == {"passed"}

    def ultraviolet(self, entry: dict) -> str | None:
        legs, (pairs, labels) = len(self._whole), _indices(entry)
        ours = self._loop.coefficient(entry["name"]).uv_pole
        is_right = pairs == legs - 2 and agree([ours], [textbook.logarithmic_pole(legs, pairs, labels)])
        return "ultraviolet" if is_right else None

    def _pinch(self, face: Face) -> list[int]:
        return [label + 1 for label in self._whole if label not in face]

    def _scalar(self, face: Face) -> list:
        return list(self._loop.integral(pinch=self._pinch(face)))

    def _diverges(self) -> bool:
        """As the width goes to zero, the integral of some triangle or box keeps changing."""
        faces = [face for face in (self._whole, *facets(self._whole)) if len(face) > 2]
        for face in faces:
            try:
                self._scalar(face)
            except gm.SingularError:
                wide, middle, narrow = (self._integral(face, width) for width in (10, 20, 30))
                return abs(narrow - middle) > 0.5 * abs(middle - wide) > 0.01 * abs(wide)
        return False

    def _is_integrated(self, face: Face) -> bool:
        """A box's infrared poles are those of Σ b_i C0_i, and the rest does not care how they are cut off."""
        ours = self._scalar(face)
        if not any(ours[:2]):
            return agree(ours, [0, 0, self._integral(face, _WIDTH_DIGITS)])
        inverse = invert(submatrix(self._point.s, face, face))[1]
        if len(face) == 3:
            theirs = feynman.collinear_triangle(submatrix(self._point.s, face, face), self._point.mu2)
            return theirs is not None and agree(ours, theirs)
        if inverse is None:  # At det S = 0 it is the mean of two points on either side.
            sides = [_moved(self._point.s, mpq(sign, 10**4)) for sign in (1, -1)]
            if not all(invert(submatrix(s, face, face))[0] for s in sides):
                return False
            left, right = (Referee({"s": s, "mu2": self._point.mu2, "exact": True}, self._folder) for s in sides)
            mean = [(a + b) / 2 for a, b in zip(left._scalar(face), right._scalar(face), strict=True)]
            return agree(ours, mean) and left._is_integrated(face) and right._is_integrated(face)
        theirs = [0, 0, self._integral(face, _WIDTH_DIGITS)]
        for row, triangle in zip(inverse, facets(face), strict=True):
            if any((series := self._scalar(triangle))[:2]) and sum(row):
                if not self._is_confirmed(triangle):
                    return False
                series[2] -= self._integral(triangle, _WIDTH_DIGITS)
                theirs = [a + textbook.to_mpmath(sum(row)) * b for a, b in zip(theirs, series, strict=True)]
        return agree(ours, theirs)

    def _confirm(self, face: Face) -> bool:
        """Whether a library or direct integration has our scalar of these propagators."""
        point = self._point
        record = {"invariants": [point.invariant(face[i], face[j]) for i, j in invariant_pairs(len(face))]}
        record |= {"masses2": [-point.s[i][i] / 2 for i in face], "mu2": point.mu2, "exact": True}
        try:
            ours = self._scalar(face)
        except gm.SingularError:
            return True  # The reduction is made beside the singularity, and this scalar must drop out.
        for peer in (*drivers.PEERS.values(), drivers.COLLIER_DD):
            (answer,) = drivers.run(peer, self._folder, [(record, 2)])
            laurent = answer["values"][0].get("laurent")
            if laurent and agree(ours, series(laurent, peer.convention)):
                return True
        return len(face) > 2 and self._is_integrated(face)

    def _reduce(self):
        """Where a Gram determinant or det S is zero, at a point 10⁻²⁰ away."""
        s = self._point.s
        faces = textbook.faces_to_reduce(s)
        if not all(invert(textbook.gram(s, face))[0] and invert(submatrix(s, face, face))[0] for face in faces):
            s = _moved(s, mpq(1, 10**20))
        largest = max(exact_log2_modulus(entry) for row in s for entry in row)
        inverses = [invert(textbook.gram(s, face))[1] or [] for face in faces]
        loss = max(
            (largest + exact_log2_modulus(entry) for rows in inverses for row in rows for entry in row), default=0
        )
        digits = 25 + math.ceil(4 * max(0, loss) / BITS_PER_DIGIT)
        loop = gm.Loop.from_s(s, mu2=self._point.mu2, exact=True)

        def scalar(face):
            if not self._is_confirmed(face):
                raise _Unconfirmed
            return list(loop.integral(pinch=self._pinch(face), digits=digits))

        with mpmath.workdps(digits):
            return digits, textbook.reduction(s, self._point.mu2, scalar)


def _moved(s, step) -> list[list]:
    """A generic point a relative step away. S keeps its zeros, and so its infrared divergences."""
    moved, draw = [list(row) for row in s], random.Random(1)
    for i, j in itertools.combinations_with_replacement(range(len(s)), 2):
        moved[i][j] = moved[j][i] = s[i][j] * (1 + step * mpq(draw.randint(100, 999), 1000))
    return moved


class _Unconfirmed(Exception):
    """No independent method has confirmed a scalar that the reduction needs."""


def settle(results: dict[str, dict], second_branch: dict, folder: Path) -> dict[str, dict[int, str | None]]:
    """For each peer's result at one point, the evidence on each value that did not pass."""
    referee, found = Referee(second_branch, folder), {}
    for name, record in results.items():
        others = [other["values"] for other in results.values() if other is not record]
        convention, found[name] = drivers.PEERS[name].convention, {}
        for n, value in enumerate(record["values"]):
            if value["report"]["status"] == "passed":
                continue
            reference = value["report"]["reference"]
            ours = reference and series(reference, convention)
            # What vanishes is measured against its neighbours of the same rank, as in compare.
            kin = [other for other in record["values"] if _rank(other) == _rank(value) and other["report"]["reference"]]
            size = max((abs(z) for other in kin for z in series(other["report"]["reference"])), default=0) or 1
            branch = second_branch["values"][n].get("laurent")
            if value["report"]["cause"] == "uv-pole":
                found[name][n] = referee.ultraviolet(value)
            elif any(n < len(values) and values[n]["report"]["status"] == "passed" for values in others):
                found[name][n] = "peer"
            elif ours and branch and agree(ours, series(branch, "collier"), size):
                found[name][n] = "branch"
            else:
                found[name][n] = referee.evidence(value, ours, size)
    return found


def _indices(entry: dict) -> tuple[int, tuple[int, ...]]:
    """The number of 00 in a coefficient's name, and its other indices."""
    digits = entry["name"][1:]
    return digits.count("0") // 2, tuple(int(index) for index in digits if index != "0")


def _rank(value: dict) -> tuple:
    return len(value["name"]), len(value.get("indices", ())), value["name"].count("0")
