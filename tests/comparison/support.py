"""Records made of peers' values, spoiled in known ways."""

import json

import mpmath

from golem_mp.comparison.judge import CompareOptions, judge
from validation.references import FOLDER


def peer_record(file, name, *names):
    """A reference record by its id, with the values of these names only, and no stated digits."""
    record = next(r for r in map(json.loads, (FOLDER / f"{file}.jsonl").read_text().splitlines()) if r["id"] == name)
    values = [value for value in record["values"] if not names or value["name"] in names]
    record["values"] = [{key: entry for key, entry in value.items() if key != "digits"} for value in values]
    del record["digits"]
    return record


def spelled(series, digits=16):
    return [[mpmath.nstr(part, digits) for part in (mpmath.re(z), mpmath.im(z))] for z in series]


def numbers(value):
    return [mpmath.mpc(*pair) for pair in value["laurent"]]


def changed(record, change, digits=16):
    return record | {"values": [v | {"laurent": spelled(change(*numbers(v)), digits)} for v in record["values"]]}


def verdict_on(record, **settings):
    verdict = judge((1, record), CompareOptions(**settings))
    assert verdict.error is None, verdict.error
    return verdict


def only(record, **settings):
    (value,) = verdict_on(record, **settings).values
    return value


def massless_triangle(s, mu2=1, log=None):
    """(1/s) (1/ε² − L/ε + L²/2), with L = ln(−s/μ² − iδ)."""
    log = mpmath.log(mpmath.mpf(abs(s)) / mu2) - (1j * mpmath.pi if s > 0 else 0) if log is None else log
    series = [mpmath.mpf(1) / s, -log / s, log**2 / (2 * s)]
    return {"invariants": [0, 0, s], "mu2": mu2, "values": [{"name": "C0", "laurent": spelled(series, 17)}]}


def massless_bubble(s, mu2=1):
    """1/ε + 2 − L."""
    series = [0, 1, 2 - mpmath.log(-mpmath.mpf(s) / mpmath.mpf(mu2)).conjugate()]
    return {"invariants": [s], "mu2": mu2, "values": [{"name": "B0", "laurent": spelled(series, 17)}]}


def higgs_triangle(s=9, mass2=1):
    """(1/2s) (ln((1 + β)/(1 − β)) − iπ)² above threshold."""
    beta = mpmath.sqrt(1 - mpmath.mpf(4) * mass2 / s)
    finite = (mpmath.log((1 + beta) / (1 - beta)) - 1j * mpmath.pi) ** 2 / (2 * s)
    value = {"name": "C0", "laurent": spelled([0, 0, finite], 17)}
    return {"invariants": [0, 0, s], "masses2": [mass2] * 3, "values": [value]}
