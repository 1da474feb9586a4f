"""Passarino–Veltman coefficients by the identifiers of LoopTools, such as `dd001`."""

import re
from typing import Unpack

from golem_mp.api.loop import Loop
from golem_mp.api.value import Value
from golem_mp.errors import InputError, quote
from golem_mp.reduction import quantities
from golem_mp.stability.request import Options

_LETTERS = "abcdefg"
_IDENTIFIER = re.compile(r"(?P<derivative>d(?=bb))?(?P<letter>[a-f])(?P=letter)(?P<indices>[0-9]{1,99})")


def coefficient(loop: Loop, identifier: object, **options: Unpack[Options]) -> Value:
    """The coefficient of a loop from `Loop.from_invariants`. Beyond four legs it is in Golem95's basis.

    X_0 is the scalar, X_i… is the form factor A with the labels i + 1, and each pair of zeros moves on to B, C …
    """
    letter = _LETTERS[loop.legs - 1]
    match = _IDENTIFIER.fullmatch(identifier.strip().lower()) if isinstance(identifier, str) else None
    indices = [] if match is None or match["indices"] == "0" else list(map(int, match["indices"]))
    pairs, odd = divmod(indices.count(0), 2)
    if match is None or match["letter"] != letter or odd or any(index >= loop.legs for index in indices):
        others = f" and indices up to {loop.legs - 1}" if loop.legs > 1 else ""
        raise InputError(
            f"unknown id {quote(identifier)}: write '{letter * 2}0' for the scalar, "
            f"or '{letter * 2}' with pairs of zeros{others}"
        )
    if loop.legs <= 4:
        name = f"{'D' if match['derivative'] else ''}{letter.upper()}{match['indices']}"
        quantity = quantities.passarino_veltman(loop.legs, name)
    else:
        name = f"{_LETTERS[min(pairs, len(_LETTERS) - 1)].upper()}{loop.legs},{len(indices)}"
        quantity = quantities.form_factor(loop.legs, name, [index + 1 for index in indices if index])
    return loop._values([quantity], options)[0]
