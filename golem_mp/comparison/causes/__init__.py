"""What explains a mismatch, with a module for each family of causes. `evidence` says when a guess is convincing.

A cause that shows in the numbers alone is a generator of guesses in `diagnose`. Those in `rounding` need further
values of ours, and are tried only on what is left.
"""

import itertools

import numpy as np

from golem_mp.comparison.causes.branches import branch_causes
from golem_mp.comparison.causes.conventions import convention_causes, factor_causes, scale_causes
from golem_mp.comparison.causes.evidence import Mismatch
from golem_mp.comparison.reference import Reference
from golem_mp.comparison.verdict import Cause
from golem_mp.kinematics.faces import Face


def diagnose(mismatch: Mismatch, reference: Reference, face: Face) -> Cause | None:
    """The simplest of the usual causes that explains all these values, if one does."""
    if not np.isfinite(mismatch.difference).all():
        return None
    with np.errstate(all="ignore"):
        if not mismatch.theirs.any():  # as is ln|x|, where x is a phase
            fitting = next(branch_causes(mismatch, reference.point, face), None)
            also = f", which fits {fitting.text}" if fitting and "imaginary part" in fitting.text else ""
            return Cause("zero", f"the program returned zero{also}")
        guesses = itertools.chain(
            convention_causes(mismatch, reference.convention),
            # First, since another μ² can mimic a wrong sheet in a finite part that is given alone.
            branch_causes(mismatch, reference.point, face),
            scale_causes(mismatch, reference.point, face),
            factor_causes(mismatch, fitted=True),
        )
        return next(guesses, None)


def diagnose_expression(mismatch: Mismatch, convention: str) -> Cause | None:
    """The same for a value that has no point of its own."""
    if not np.isfinite(mismatch.difference).all() or not mismatch.ours.any():
        return None
    with np.errstate(all="ignore"):
        return next(convention_causes(mismatch, convention), None)
