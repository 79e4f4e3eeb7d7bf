"""A radar panel from its spec to three beams and through a repair, beside cvxpy on one beam.

Usage: python benchmarks/radar.py [--no-cvxpy]. Times are processor seconds.
"""

import sys
import time
import tomllib
from pathlib import Path

import numpy as np

import ccaa_opt as co

ROOT = Path(__file__).parents[1]
FAILED_SHARE = 0.03
SAMPLES_PER_LOBE = 4


def timed(name, problem, **keys):
    begun = time.process_time()
    result = co.solve(problem, **keys)
    seconds = time.process_time() - begun
    stages = {f"{key} the failure": each for key, each in result.repair.items()}
    for stage, each in (stages | {f"{seconds:.1f} s": result.antenna}).items():
        levels = [beam.metrics.sll_db for beam in (each, *each.beams.values())]
        print(f"{name}, {stage}: SLL", ", ".join(f"{level:.2f}" for level in levels), "dB")
    assert result.feasible, result.violations
    return result, seconds


def by_cvxpy(count, ratio, range_db):
    """The azimuth beam as an expert would write it: one quadrant, as a linear program."""
    import cvxpy as cp

    x, edge = (np.arange(count // 2) + 0.5) / 2, 2 * ratio / count
    sines = np.union1d(np.linspace(0, 1, SAMPLES_PER_LOBE * count // 2), [edge, 2 * edge])
    v, w = (each.ravel() for each in np.meshgrid(sines, sines))
    outside = ((v >= 2 * edge) | (w >= edge)) & (np.hypot(v, w) <= 1)

    def field(v, w):
        odd, even = np.sin(2 * np.pi * np.outer(v, x)), np.cos(2 * np.pi * np.outer(w, x))
        return (odd[:, :, None] * even[:, None]).reshape(len(v), -1)

    weights, top = cp.Variable(len(x) ** 2), cp.Variable()
    limits = [field([0.66 * edge], [0]) @ weights == 1, weights <= top]
    limits.append(weights >= top * 10 ** (-range_db / 20))
    level = cp.norm(field(v[outside], w[outside]) @ weights, "inf")
    cp.Problem(cp.Minimize(level), limits).solve(cp.CLARABEL)
    return weights.value.reshape(len(x), -1).T


def main():
    co.solve(co.MonopulseProblem(co.Array.grid([6, 6], 0.5), mainlobe_ratio=1.2))  # To compile.
    panel = co.Array.grid([16, 12], 0.5, boresight="x")
    beam = co.Beam(difference="azimuth")
    timed("difference-192", co.AmplitudeProblem(panel, beam, mainlobe_ratio=1.4))

    spec = ROOT / "examples" / "monopulse.toml"
    problem, keys = co.load_problem(spec), tomllib.loads(spec.read_text())["array"]
    first, _ = timed("three beams", problem)
    count = len(problem.array)
    lost = np.random.default_rng(1).choice(count, round(FAILED_SHARE * count), replace=False) + 1
    broken = getattr(co.Array, keys.pop("kind"))(**keys, failed=lost)
    timed("repair", co.MonopulseProblem(broken, problem.beam, **problem.options), start=first)
    if "--no-cvxpy" in sys.argv:
        return
    one = co.AmplitudeProblem(problem.array, beam, **problem.beams["azimuth"].options)
    _, ours = timed("azimuth beam", one)
    begun = time.process_time()
    quadrant = by_cvxpy(32, one.limits.mainlobe_ratio, one.limits.max_dynamic_range_db)
    theirs = time.process_time() - begun
    amplitudes = np.pad(quadrant, ((16, 0), (16, 0)), mode="symmetric").ravel()
    level = co.analyze(one, weights=amplitudes).metrics.sll_db
    print(f"cvxpy, {theirs:.1f} s, {theirs / ours:.1f} times as long: SLL {level:.2f} dB")


if __name__ == "__main__":
    main()
