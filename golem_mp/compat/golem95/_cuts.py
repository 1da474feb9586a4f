"""`cut_s_abs` and `cut_s_over_m`. Ported programs rely on them to turn p² = 1e-16 into a light-like leg."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from gmpy2 import mpq

from golem_mp.compat.golem95._settings import Settings, warn
from golem_mp.errors import KinematicsWarning
from golem_mp.kinematics.point import Point
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.kinematics.reading.rounding import Note
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.decimals import brief
from golem_mp.precision.exact import norm

DOUBLE_NOISE = mpq(1, 10**14)


def with_cuts(literal: Point, given: Sequence[Sequence[Any]], settings: Settings) -> Point:
    """Put invariants on the shell that they just miss. `given` has the user's number behind each entry of S.

    The default cuts are made for doubles, so they move a more precise number only as far as its own rounding
    explains. Cuts that the user has chosen apply to every number.
    """
    absolute, relative = settings.exact("cut_s_abs") ** 2, settings.exact("cut_s_over_m") ** 2
    are_chosen = settings.is_changed("cut_s_abs") or settings.is_changed("cut_s_over_m")
    s, noise = literal.s, _noise(given)
    largest = max(norm(entry) for row in s for entry in row)
    moved, doubtful, shells = {}, {}, {}
    for i, j in itertools.combinations(range(len(s)), 2):
        square, masses2 = literal.invariant(i, j), (-s[i][i] / 2, -s[j][j] / 2)
        misses = {None: square, i: square - masses2[0], j: square - masses2[1]}
        shell, miss = min(misses.items(), key=lambda item: norm(item[1]))
        if not miss:
            continue
        mass_rounding = max(noise[n][n] ** 2 * norm(s[n][n]) for n in (i, j))
        is_rounding = norm(miss) <= max(noise[i][j] ** 2 * largest, mass_rounding)
        # Golem95's relative cut is for p² = 0. A mass shell is only met to rounding.
        reach = max(absolute, (relative if miss == square else min(relative, DOUBLE_NOISE**2)) * norm(sum(masses2)))
        if norm(miss) <= reach and (are_chosen or is_rounding or noise[i][j] >= DOUBLE_NOISE):
            shells[i, j], moved[f"S({i + 1},{j + 1})"] = shell, miss
        elif is_rounding and absolute:
            doubtful[f"S({i + 1},{j + 1})"] = miss

    notes = []
    for named, fate, remedy in (
        (moved, "put on shell", "cut_s_abs = cut_s_over_m = 0 prevents that"),
        (doubtful, "taken as written", "a larger cut_s_abs puts it on shell, and 0 silences this"),
    ):
        notes += [Note(f"{name} missed a shell by {brief(miss)}: {fate}", True) for name, miss in named.items()]
        if named:  # the text is the same at every point of a scan, so that Python shows it once
            warn(f"{', '.join(named)}: nearly on shell, and {fate} ({remedy})", KinematicsWarning)
    source = literal.irrational
    irrational = source and source.built_by(lambda *entries: _on_shells(shells, source.build(*entries)))
    return replace(_on_shells(shells, literal), is_literal=False, notes=tuple(notes), irrational=irrational)


def _on_shells(shells: dict[tuple[int, int], int | None], point: Point) -> Point:
    """Each (r_i − r_j)² becomes the squared mass of the propagator named, or zero."""
    s = [list(row) for row in point.s]
    for (i, j), shell in shells.items():
        s[i][j] = s[j][i] = (s[i][i] + s[j][j] - (0 if shell is None else s[shell][shell])) / 2
    return replace(point, s=tuple(map(tuple, s)))


def _noise(given: Sequence[Sequence[Any]]) -> list[list[Exact]]:
    """What a cancellation leaves of an mpmath or gmpy2 float has few bits, but the noise of the numbers around it."""
    own = [[read_number(number, "s_mat").noise for number in row] for row in given]
    least = min((noise for row in own for noise in row if noise), default=0)
    return [
        [
            noise if noise or isinstance(number, str | Decimal) or hasattr(number, "denominator") else least
            for number, noise in zip(numbers, noises, strict=True)
        ]
        for numbers, noises in zip(given, own, strict=True)
    ]
