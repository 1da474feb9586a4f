"""Identities of one-loop integrals as property tests, for any implementation. It needs Hypothesis."""

import importlib.util

if importlib.util.find_spec("hypothesis") is None:
    raise ImportError("golem_mp.testing needs Hypothesis: install it, or golem_mp with its extra 'testing'")

from golem_mp.testing import strategies
from golem_mp.testing.catalogue import CATALOGUE
from golem_mp.testing.checking import Summary, check, suite
from golem_mp.testing.command import Command
from golem_mp.testing.errors import CommandError, IdentityError, NothingCheckedError
from golem_mp.testing.expressions import reference, value
from golem_mp.testing.identities import Case, Identity, identity
from golem_mp.testing.implementations import Golem

__all__ = [
    "CATALOGUE",
    "Case",
    "Command",
    "CommandError",
    "Golem",
    "Identity",
    "IdentityError",
    "NothingCheckedError",
    "Summary",
    "check",
    "identity",
    "reference",
    "strategies",
    "suite",
    "value",
]
