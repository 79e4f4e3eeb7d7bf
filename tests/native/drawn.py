"""Small problems with a fixed layout, drawn at random."""

import numpy as np

import ccaa_opt as co


def drawn_problem(seed):
    rng = np.random.default_rng(seed)
    array, beam = _layout(rng)
    width = co.analyze(array, beam).metrics.fnbw_deg or 180.0
    limits = {rng.choice(["max_fnbw_deg", "mainlobe_deg"]): min(width * rng.uniform(1, 1.4), 300)}
    kind = (co.AmplitudeProblem, co.ComplexProblem, co.ThinningProblem, co.PhaseProblem)[seed % 4]
    if rng.random() < 0.4 or kind is co.ComplexProblem:
        limits["min_efficiency"] = rng.uniform(0.4, 0.7)
    if rng.random() < 0.25:
        limits["max_dynamic_range_db"] = rng.uniform(6, 20)
    if rng.random() < 0.2:
        limits[rng.choice(["amplitude_bits", "phase_bits"])] = int(rng.integers(3, 6))
    if rng.random() < 0.25:
        null = {"phi_deg": 200} if beam.region == "azimuth" else {"theta_deg": -60}
        limits["nulls"] = [null | {"depth_db": -30}]
    return kind(array, beam, **{str(key): value for key, value in limits.items()})


def _layout(rng):
    element = [co.Isotropic(), co.Isotropic(), co.Dipole(axis="y"), co.Cosine(1.0)][rng.integers(4)]
    steered = float(rng.choice([0.0, rng.uniform(0, 35)]))
    count = int(rng.integers(8, 16))
    match rng.integers(4):
        case 0:
            positions = np.cumsum(rng.uniform(0.4, 0.65, count))
            beam = co.Beam(steered, 0, "elevation")
            return co.Array.linear(positions=positions, element=element), beam
        case 1:
            array = co.Array.rings([5, count], spacing=rng.uniform(0.4, 0.6), centre=True)
            return array, co.Beam(90, rng.uniform(0, 60), "azimuth")
        case 2:
            array = co.Array.rings([6, 12], spacing=0.52, centre=True, element=element)
            return array, co.Beam(steered, 20)
    grid = co.Array.grid((4, 5), spacing=0.5).positions
    moved = grid + rng.normal(0, 0.06, grid.shape) * [1, 1, 0]
    return co.Array(moved), co.Beam(steered, 10, str(rng.choice(["all", "elevation"])))
