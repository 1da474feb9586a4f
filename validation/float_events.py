"""Events from a plain RAMBO in double precision must be accepted, and put on shell, whichever way they come in.

    python -m validation.float_events [--events N] [--seed S] [--ways loop batch eval] [--jobs J]

A leg is on shell if its bubble, the integral with all other propagators pinched, is scaleless and so zero.
"""

import argparse
import itertools
import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import golem_mp as gm

NOISIEST = 1e-9
"""The documented limit on the miss of momentum conservation. About one event in a million is past it."""


def events(legs, count, seed, rapidity=0):
    """Massless 2 → legs − 2 at √s = 1000, all incoming, boosted along the beam by up to ± `rapidity`.

    This is the algorithm of R. Kleiss, W. J. Stirling and S. D. Ellis, Comput. Phys. Commun. 40 (1986) 359.
    """
    random = np.random.default_rng(seed)
    energy = random.gamma(2, size=(count, legs - 2, 1))
    space = random.normal(size=(count, legs - 2, 3))
    space *= energy / np.linalg.norm(space, axis=2, keepdims=True)
    total_energy, total_space = energy.sum(axis=1, keepdims=True), space.sum(axis=1, keepdims=True)
    mass = np.sqrt(total_energy**2 - (total_space**2).sum(axis=2, keepdims=True))
    b, gamma = -total_space / mass, total_energy / mass
    along = (b * space).sum(axis=2, keepdims=True)
    outgoing = np.concatenate([gamma * energy + along, space + b * (energy + along / (1 + gamma))], axis=2)
    beams = np.broadcast_to([[500.0, 0, 0, 500], [500, 0, 0, -500]], (count, 2, 4))
    p = np.concatenate([beams, -outgoing * (1000 / mass)], axis=1)
    y = random.uniform(-rapidity, rapidity, (count, 1))
    p[..., 0], p[..., 3] = (
        np.cosh(y) * p[..., 0] + np.sinh(y) * p[..., 3],
        np.sinh(y) * p[..., 0] + np.cosh(y) * p[..., 3],
    )
    return p


def misses(momenta):
    return np.abs(momenta.sum(axis=1)).max(axis=1) / np.abs(momenta).max(axis=(1, 2))


def pinches(legs):
    """For each leg, the propagators that do not touch it."""
    return [[label for label in range(1, legs + 1) if (leg - label) % legs > 1] for leg in range(1, legs + 1)]


def off_shell_in_loops(momenta):
    def is_off(event):
        try:
            s = gm.Loop.from_momenta(event).s
        except gm.InputError:
            return True
        return any(s[i][i - 1] for i in range(len(s)))

    return sum(map(is_off, momenta))


def off_shell_in_a_batch(momenta):
    batch = gm.Batch.from_momenta(momenta)
    return np.any([batch.integral(pinch=pinch)[-1] != 0 for pinch in pinches(batch.legs)], axis=0).sum()


def off_shell_in_eval(momenta, jobs=1):
    values = [{"name": "I", "pinch": pinch} for pinch in pinches(momenta.shape[1])]
    with tempfile.TemporaryDirectory() as folder:
        source, results = Path(folder, "events.jsonl"), Path(folder, "results.jsonl")
        source.write_text("".join(json.dumps({"momenta": p.tolist(), "values": values}) + "\n" for p in momenta))
        command = [sys.executable, "-m", "golem_mp", "eval", source, "-o", results, "--jobs", str(jobs)]
        subprocess.run(command, capture_output=True, check=False)
        with results.open() as lines:
            on_shell = sum(all(v["laurent"][1] == ["0", "0"] for v in json.loads(line)["values"]) for line in lines)
    return len(momenta) - on_shell


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--events", type=int, default=100_000, help="of each kind")
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--ways", nargs="+", choices=("loop", "batch", "eval"), default=("loop", "batch", "eval"))
    parser.add_argument("--jobs", type=int, default=1, help="for eval")
    options = parser.parse_args()
    ways = {"loop": off_shell_in_loops, "batch": off_shell_in_a_batch}
    ways["eval"] = lambda momenta: off_shell_in_eval(momenta, options.jobs)
    warnings.simplefilter("ignore", gm.KinematicsWarning)
    faults = 0
    for legs, rapidity in itertools.product((4, 5, 6), (0, 5)):
        momenta = events(legs, options.events, [options.seed, legs, rapidity], rapidity)
        kept = momenta[misses(momenta) < NOISIEST]
        found = {way: int(ways[way](kept)) for way in options.ways}
        faults += sum(found.values())
        print(
            f"2 -> {legs - 2}, rapidity up to {rapidity}: {len(kept):,} events, which miss by up to "
            f"{misses(kept).max():.1e}, and {len(momenta) - len(kept)} past the limit; refused or off shell: {found}",
            flush=True,
        )
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
