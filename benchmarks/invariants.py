"""Two rules that `auto` must keep on random problems of 30 to 300 elements.

A looser limit must give no worse a design, and a limit that cannot bind must change nothing. The
evolutionary search is off, so that it cannot hide a fault of the other methods.

Usage: python benchmarks/invariants.py [KIND] [COUNT] [FIRST_SEED]. KIND is amplitude, complex,
phase, thinning or spacing. Exits 1 if any problem breaks a rule.
"""

import sys
import time

import numpy as np

import ccaa_opt as co

KINDS = {
    "amplitude": co.AmplitudeProblem,
    "complex": co.ComplexProblem,
    "phase": co.PhaseProblem,
    "thinning": co.ThinningProblem,
    "spacing": co.SpacingProblem,
}
FLOOR_DB = -80.0
"""Levels below this count as equal."""


def tolerance_db(kind):
    """Return how much worse a design may be without breaking a rule."""
    return 0.2 if kind == "amplitude" else 0.5


def layout(rng, kind):
    """Return an array, a beam, and the keywords of its variables."""
    shape = "line" if kind == "spacing" else rng.choice(["line", "rings", "grid"])
    theta = float(rng.choice([0.0, rng.uniform(10, 35)]))
    if shape == "line":
        count = int(rng.integers(30, 131 if kind == "amplitude" else 61))
        keys = {"spacing_range": (0.45, 0.8)} if kind == "spacing" else {}
        return co.Array.linear(count, 0.5), co.Beam(theta, 0, "elevation"), keys
    beam = co.Beam(theta, float(rng.uniform(0, 90)) if theta else 0.0)
    if shape == "rings":
        radii = 0.5 * np.arange(1, rng.integers(3, 10) + 1)
        by_ring = kind == "amplitude" and rng.random() < 0.6
        array = co.Array.rings(radii=radii.tolist(), spacing=0.5, centre=True)
        return array, beam, {"group": "ring"} if by_ring else {}
    return co.Array.grid(rng.integers(6, 15, 2).tolist(), 0.5), beam, {}


def drawn(seed, kind="amplitude"):
    """Return a problem whose limits bind, a looser one, and one with an idle limit added."""
    rng = np.random.default_rng(seed)
    array, beam, keys = layout(rng, kind)
    plain = co.analyze(array, beam).metrics
    keys["max_fnbw_deg"] = round(plain.fnbw_deg * rng.uniform(1.1, 1.7), 2)
    loosened = {"max_fnbw_deg": round(keys["max_fnbw_deg"] * rng.uniform(1.05, 1.6), 2)}
    binding = rng.choice(["min_efficiency", "min_directivity_dbi", "max_dynamic_range_db"])
    if kind == "complex" or (kind != "spacing" and binding == "min_efficiency"):
        keys["min_efficiency"] = round(rng.uniform(0.7, 0.95), 3)
        other = {"min_efficiency": keys["min_efficiency"] - 0.02}
    elif kind == "amplitude" and binding == "min_directivity_dbi":
        keys["min_directivity_dbi"] = round(plain.directivity_dbi - rng.uniform(0.2, 1.2), 2)
        other = {"min_directivity_dbi": keys["min_directivity_dbi"] - 0.1}
    elif kind == "amplitude":
        keys["max_dynamic_range_db"] = round(rng.uniform(4, 16), 1)
        other = {"max_dynamic_range_db": keys["max_dynamic_range_db"] + 0.5}
    else:
        other = loosened
    problem = KINDS[kind](array, beam, **keys)
    idle = [
        {"min_directivity_dbi": -50.0},
        {"min_efficiency": 0.01},
        {"max_sll_db": -1.0},
        {"max_hpbw_deg": 4 * keys["max_fnbw_deg"] if keys["max_fnbw_deg"] < 40 else 170.0},
        {"objective": "sll", "mask": [{"off_axis_deg": [45, 50], "max_db": -3.0}]},
    ]
    idle = [each for each in idle if not set(each) & set(keys)]
    looser = problem.replace(**(loosened if rng.random() < 0.75 else other))
    return problem, looser, problem.replace(**idle[rng.integers(len(idle))])


def level_db(problem, effort=1.0):
    """Return the SLL that `auto` reaches without its evolutionary search, if that is feasible."""
    result = co.solve(problem, options={"evolve": False, "effort": effort})
    return max(result.objective, FLOOR_DB) if result.feasible else np.inf


def changed(problem, other):
    """Name the keywords in which `other` differs."""
    return ", ".join(
        key for key, value in other.options.items() if problem.options.get(key) != value
    )


def main(kind="amplitude", count="40", first="0"):
    """Print a row for each problem, and return 1 if any breaks a rule."""
    print("| Seed | Elements | SLL (dB) | Looser limit | Change | Idle limit | Change | CPU s |")
    print("|--:|--:|--:|---|--:|---|--:|--:|")
    broken, worst = 0, np.zeros(2)
    for seed in range(int(first), int(first) + int(count)):
        problem, looser, idle = drawn(seed, kind)
        began = time.process_time()
        base, *others = map(level_db, (problem, looser, idle))
        changes = np.array(others) - base
        excess = np.array([changes[0], abs(changes[1])])
        bad = not (excess <= tolerance_db(kind)).all()
        broken, worst = broken + bad, np.fmax(worst, excess)
        cells = [seed, len(problem.array), f"{base:.2f}" + (" **broken**" if bad else "")]
        for other, change in zip((looser, idle), changes, strict=True):
            cells += [changed(problem, other), f"{change:+.2f}"]
        cells.append(f"{time.process_time() - began:.1f}")
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
    print(f"\n{broken} of {count} broke a rule. At worst, a looser limit cost {worst[0]:.2f} dB,")
    print(f"and an idle one changed the level by {worst[1]:.2f} dB.")
    return int(broken > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
