"""The call style of Golem95, so that a Fortran program ports line by line.

>>> import golem_mp.compat.golem95 as g
>>> g.initgolem95(2)
>>> g.s_mat[1, 2] = g.s_mat[2, 1] = -1
>>> g.preparesmatrix()
>>> print(f"{g.a21(1, g.s_null):.3}")
(-5.0e-1)/eps - 1.00
>>> g.exitgolem95()
"""

import sys
from types import ModuleType
from typing import Any

from golem_mp.api.epsilon import eps
from golem_mp.compat.golem95 import _form_factors, _integrals
from golem_mp.compat.golem95._form_factors import FormFactor, b_null, evaluate, packb, s_null
from golem_mp.compat.golem95._integrals import (
    b,
    f1p,
    f2p,
    f2p_np2,
    f3p,
    f3p_np2,
    f4p,
    f4p1m,
    f4p2m_adj,
    f4p2m_opp,
    f4p3m,
    f4p4m,
    f4p_np2,
    f4p_np4,
    inv_s,
    sumb,
)
from golem_mp.compat.golem95._matrix import CallOrderError
from golem_mp.compat.golem95._settings import rat, suggestion, tot
from golem_mp.compat.golem95._state import VARIABLES, exitgolem95, initgolem95, parametre, preparesmatrix
from golem_mp.compat.golem95._state import state as _current

_FAMILIES = {function.__name__: function for function in (*_form_factors.FUNCTIONS, *_integrals.FUNCTIONS)}
globals().update(_FAMILIES)

__all__ = [
    "CallOrderError",
    "FormFactor",
    "b",
    "b_null",
    "eps",
    "evaluate",
    "exitgolem95",
    "f1p",
    "f2p",
    "f2p_np2",
    "f3p",
    "f3p_np2",
    "f4p",
    "f4p1m",
    "f4p2m_adj",
    "f4p2m_opp",
    "f4p3m",
    "f4p4m",
    "f4p_np2",
    "f4p_np4",
    "initgolem95",
    "inv_s",
    "packb",
    "parametre",
    "preparesmatrix",
    "rat",
    "s_null",
    "sumb",
    "tot",
]
__all__ += [*VARIABLES, *_FAMILIES]


def __getattr__(name: str) -> Any:
    if name not in VARIABLES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}{suggestion(name)}")
    _current.imported.collect()
    _current.imported.note_access(sys._getframe(1), name)
    return _current.read(name)


def __dir__() -> list[str]:
    return list(__all__)


class _CheckedModule(ModuleType):
    """A plain module would accept `g.mu2_scale = 4`, and ignore it."""

    def __setattr__(self, name: str, value: object) -> None:
        if name.startswith("__") or name in vars(self) or isinstance(value, ModuleType):
            super().__setattr__(name, value)
        else:
            _current.assign(name, value)


sys.modules[__name__].__class__ = _CheckedModule
