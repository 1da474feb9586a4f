"""A few points of `validation.compiled`, which also keeps that command in step with the batches."""

import numpy as np
import pytest

from validation import compiled


@pytest.mark.parametrize("family", ["threshold", "events"])
def test_no_width_overclaims(family, monkeypatch):
    for name, few in {"GROUP": 100, "SAMPLE": 4, "LEGS": [4]}.items():
        monkeypatch.setattr(compiled, name, few)
    tallies = compiled.check_group(1, compiled.FAMILIES.index(family))
    assert tallies.pop(family).counts["left"] < 50
    assert len(tallies) == 5
    for tally in tallies.values():
        assert tally.counts["values"] > 0
        assert not tally.overclaims


@pytest.mark.parametrize(("truth", "digits", "error"), [(1 + 1e-9, 5, 1e-10), (1 + 1e-9, 10, 1e-8), (np.nan, 5, 1e-8)])
def test_an_overclaim_is_seen(truth, digits, error):
    def claims(value, digits, error):
        return compiled.Claims(
            np.full((1, 3, 1), value), np.zeros((1, 3, 1)), np.array([[digits]]), np.array([[error]])
        )

    tally = compiled.Tally()
    tally.compare(claims(1.0, digits, error), claims(truth, 30, 0.0), lambda *_: "here")
    assert tally.overclaims == ["here"]
