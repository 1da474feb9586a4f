"""Our own values at a record's point."""

from collections.abc import Mapping, Sequence
from typing import Any

from golem_mp import limits
from golem_mp.api.evaluation import Ahead, Evaluation
from golem_mp.api.value import Value
from golem_mp.comparison.pairs import SPARE_DIGITS, exact_of
from golem_mp.comparison.regions import regions_of
from golem_mp.comparison.verdict import Conditioning, Determinant
from golem_mp.errors import GolemError
from golem_mp.formats.json_lines import KINEMATICS
from golem_mp.formats.records import LEG_KEYS, read_request
from golem_mp.kinematics.faces import Face, labels_of
from golem_mp.kinematics.linear import Matrix
from golem_mp.precision.binary import exact_size
from golem_mp.reduction import conventions
from golem_mp.stability.request import Precision

Entry = Mapping[str, Any]


class Reference:
    """A point, snapped unless `exact`, that can be asked for the values of a record."""

    def __init__(self, record: Mapping[str, Any], *, exact: bool, ahead: Ahead | None = None) -> None:
        self.record, self.exact = record, exact
        self.request = read_request(record, exact=exact, snap="noise")
        self.point, self.convention = self.request.point, self.request.convention or conventions.DEFAULT
        self.expansion = self.request.expansion
        self._evaluation = Evaluation(self.point, ahead)
        self._conditionings: dict[Face, Conditioning] = {}
        self._regions: dict[Face, tuple[str, ...]] = {}

    def values(self, digits: int, entries: Sequence[Entry] | None = None) -> list[Value | GolemError]:
        """With digits to spare. By default, the record's own."""
        return self._values(entries, self.precision(digits))

    def in_doubles(self, entries: Sequence[Entry]) -> list[Value | GolemError]:
        """As a plain reduction in double precision gives them."""
        order, epsilon = self.expansion
        return self._values(entries, Precision.checked(None, "float64", False, "reduce", order=order, epsilon=epsilon))

    def _values(self, entries: Sequence[Entry] | None, precision: Precision) -> list[Value | GolemError]:
        request = self.request
        if entries is not None:
            request = read_request({**self.record, "values": list(entries)}, exact=self.exact, snap="noise")
        return self._evaluation.values(request.wanted, precision)

    def precision(self, digits: int) -> Precision:
        order, epsilon = self.expansion
        return Precision.checked(
            min(digits + SPARE_DIGITS, limits.DIGITS), convention=self.convention, order=order, epsilon=epsilon
        )

    def moved(self, offsets: Matrix) -> "Reference":
        """The same masses with other offsets."""
        masses = [-row[i] / 2 for i, row in enumerate(self.point.s)]
        return self.at({"offsets": offsets, "masses2": masses}, exact=True)

    def at(self, kinematics: Mapping[str, Any], *, exact: bool) -> "Reference":
        """The same μ², convention and orders at another point, with no values of its own."""
        replaced = (*KINEMATICS, *LEG_KEYS, "masses2", "exact")
        kept = {key: entry for key, entry in self.record.items() if key not in replaced}
        return Reference({**kept, **kinematics, "values": []}, exact=exact)

    def warnings(self, digits: int) -> list[str]:
        return self._evaluation.warnings(self.request.wanted, Precision.checked(digits))

    def natural_size(self, face: Face, mass_dimension: int) -> float:
        """log₂ of the largest entry of S to the power that a value of this dimension has."""
        entries = [self.point.s[i][j] for i in face for j in face if self.point.s[i][j]] or [self.point.mu2]
        return max(map(exact_size, entries)) * mass_dimension / 2

    def regions(self, face: Face) -> tuple[str, ...]:
        if face not in self._regions:
            geometry = self._evaluation.methods.geometry[face]
            self._regions[face] = regions_of(self.point, face, geometry, self.conditioning(face))
        return self._regions[face]

    def gram_determinants(self, face: Face) -> list[Determinant]:
        """The normalised det G of these propagators and of their subsets, where it is not zero."""
        rows = self._evaluation.methods.indicators.table(face)
        return [Determinant(_size(row.det_g), row.propagators) for row in rows if row.det_g]

    def conditioning(self, face: Face) -> Conditioning:
        if face not in self._conditionings:
            whole = Determinant(0.0, labels_of(face))
            own, smallest = [whole, whole], ("det G", whole)
            for row in self._evaluation.methods.indicators.table(face):
                found = [Determinant(_size(number), row.propagators) for number in (row.det_g, row.det_s)]
                if len(row.propagators) == len(face):
                    own = found
                for name, number, determinant in zip(("det G", "det S"), (row.det_g, row.det_s), found, strict=True):
                    if number and determinant.size < smallest[1].size:
                        smallest = name, determinant
            self._conditionings[face] = Conditioning(own[0], own[1], *smallest)
        return self._conditionings[face]


def _size(real: Any) -> float:
    return exact_size(exact_of(real))
