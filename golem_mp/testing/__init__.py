"""Identities of one-loop integrals as property tests, for any implementation. It needs Hypothesis."""

import importlib.util

if importlib.util.find_spec("hypothesis") is None:
    raise ImportError("golem_mp.testing needs Hypothesis: install it, or golem_mp with its extra 'testing'")

from golem_mp.testing import strategies
from golem_mp.testing.catalogue import CATALOGUE
from golem_mp.testing.checking import NothingCheckedError, Summary, check, suite
from golem_mp.testing.command import Command, CommandError
from golem_mp.testing.identities import Case, Identity, identity, reference, value
from golem_mp.testing.implementations import Golem
from golem_mp.testing.search import IdentityError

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
