"""One-loop Feynman integrals at any precision, with digits that can be trusted."""

from golem_mp import old_pickles  # noqa: F401, it makes the modules that old pickles name importable
from golem_mp.lazy import lazy_names

TYPE_CHECKING = False  # importing it from typing would take longer than all the rest
if TYPE_CHECKING:
    from golem_mp import dirac
    from golem_mp.amplitudes import StableResult, stable
    from golem_mp.amplitudes.fermion_loop import FermionLoop
    from golem_mp.api.batch import Batch, Values
    from golem_mp.api.epsilon import eps
    from golem_mp.api.loop import Loop
    from golem_mp.api.value import Value
    from golem_mp.errors import (
        GolemError,
        GolemWarning,
        InputError,
        KinematicsWarning,
        PrecisionWarning,
        SingularError,
        UnavailableError,
    )
    from golem_mp.expressions import ExpressionReport, evaluate
    from golem_mp.precision.exact import I
    from golem_mp.precision.integrators import DoubleExponential, GaussKronrod
    from golem_mp.stability.indicators import Indicator
    from golem_mp.stability.quadrature_plan import Quadrature
    from golem_mp.stability.reports import Attempt, Report
else:
    # Nothing heavy is imported here, so that the command can catch Ctrl-C during the imports.
    __getattr__ = lazy_names(
        __name__,
        {"Loop": "api.loop", "Value": "api.value", "eps": "api.epsilon", "Batch": "api.batch", "Values": "api.batch"}
        | {"Indicator": "stability.indicators", "Quadrature": "stability.quadrature_plan"}
        | {"FermionLoop": "amplitudes.fermion_loop", "I": "precision.exact"}
        | dict.fromkeys(("Attempt", "Report"), "stability.reports")
        | dict.fromkeys(("StableResult", "stable"), "amplitudes")
        | dict.fromkeys(("ExpressionReport", "evaluate"), "expressions")
        | dict.fromkeys(("DoubleExponential", "GaussKronrod"), "precision.integrators")
        | dict.fromkeys(("GolemError", "InputError", "SingularError", "UnavailableError"), "errors")
        | dict.fromkeys(("GolemWarning", "KinematicsWarning", "PrecisionWarning"), "errors")
        | dict.fromkeys(("dirac", "errors", "kinematics", "limits"), ""),
    )

__version__ = "0.1.0"

__all__ = [
    "Attempt",
    "Batch",
    "DoubleExponential",
    "ExpressionReport",
    "FermionLoop",
    "GaussKronrod",
    "GolemError",
    "GolemWarning",
    "I",
    "Indicator",
    "InputError",
    "KinematicsWarning",
    "Loop",
    "PrecisionWarning",
    "Quadrature",
    "Report",
    "SingularError",
    "StableResult",
    "UnavailableError",
    "Value",
    "Values",
    "dirac",
    "eps",
    "evaluate",
    "stable",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
