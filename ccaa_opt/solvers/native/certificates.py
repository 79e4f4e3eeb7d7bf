"""Proofs that no feed gets below a level.

Any multipliers prove some level, and good ones a tight one. So each proof is worked out afresh from
the multipliers, by direct sums, and nothing rests on how well a solver converged.
"""

import numpy as np
from scipy.optimize import nnls

from ccaa_opt.antenna.field import harmonics
from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.solvers.native.cone import Feeds, Solution, least_value
from ccaa_opt.solvers.native.goal import Goal, distinct
from ccaa_opt.solvers.native.terms import Aperture, exact_pull


def amplitude_proof(
    aperture: Aperture, goal: Goal, feeds: Feeds, u: Floats, sidelobes: Complexes, caps: Complexes
) -> float:
    """Return a sidelobe field that no allowed real feed with a reference of 1 gets below.

    For multipliers y toward `u`, `sum(|y|) * max|F| >= Re sum(conj(y) * F)`. The right side is
    linear in the feed, so its least value over the allowed feeds is known.
    """
    weight = float(np.abs(sidelobes).sum())
    if not weight > 0:
        return 0.0
    used = np.abs(sidelobes) > 1e-9 * weight
    slopes = exact_pull(aperture, u[used] - aperture.look, (sidelobes * aperture.gain(u))[used])
    slopes = slopes + aperture.mixed(goal.caps).conj() @ caps
    least = least_value(aperture, goal, feeds, slopes.real)
    return 0.0 if least is None else max(0.0, (least - np.abs(caps) @ goal.cap_levels) / weight)


def peak_proof(aperture: Aperture, goal: Goal, feeds: Feeds, feed: Floats) -> float:
    """Return `amplitude_proof` for the multipliers under which `feed` is nearest to stationary.

    They sit on its highest peaks. A descent's own multipliers settle long after its feed has.
    """
    u, level = goal.sidelobes[0].peaks(aperture.design(feed))
    u = distinct(aperture.array, aperture.look, u[level > 0.3 * level.max(initial=0.0)], True)
    if not 0 < len(u) * len(feed) <= 1_500_000:
        return 0.0
    terms = np.hstack([aperture.matrix(u), aperture.mixed(goal.caps)])
    phases = np.exp(1j * np.angle(feed @ terms))
    # The limits on the feed itself have multipliers too, which the proof finds again.
    floored = feed <= (feeds.low + 1e-6) * feed.max()
    topped = (feed >= (1 - 1e-6) * feed.max()) & bool(feeds.low.any() or feeds.most)
    each = np.eye(len(feed))
    power = (aperture.drive * feed)[:, None] * bool(goal.min_efficiency)
    columns = np.hstack([(terms * phases.conj()).real, -each[:, floored], each[:, topped], power])
    try:
        found = nnls(columns, aperture.mixed(goal.reference)[:, 0].real)[0]
    except RuntimeError:  # Its limit on iterations.
        return 0.0
    multipliers = found[: len(phases)] * phases
    return amplitude_proof(aperture, goal, feeds, u, *np.split(multipliers, [len(u)]))


def spun(aperture: Aperture, u: Floats, sidelobes: Complexes) -> tuple[Floats, Complexes]:
    """Spread multipliers evenly around the look direction.

    Those of ring weights then treat all elements of a ring alike, and so say much of free weights.
    """
    used = np.abs(sidelobes) > 1e-4 * np.abs(sidelobes).max()
    count, look = harmonics(aperture.array.shape.radius), aperture.look
    turns = 2 * np.pi * np.arange(count)[:, None, None] / count
    along = np.outer(u[used] @ look, look)
    turned = along + np.cos(turns) * (u[used] - along) + np.sin(turns) * np.cross(look, u[used])
    return turned.reshape(-1, 3), np.tile(sidelobes[used].real + 0j, count) / count


def complex_proof(aperture: Aperture, goal: Goal, solution: Solution, peaks: Floats) -> Floats:
    """Return, for each of `peaks` (directions, 3), a level that no feed peaking there gets below.

    A weighted mean of the sidelobes' powers is a quadratic form Q in the feed. Among feeds whose
    field `a @ feed` is 1, its least value is `1 / (a Q^-1 a)`.
    """
    weight, level = np.abs(solution.sidelobes).sum(), solution.levels[0]
    if not weight > 1e-6:
        return np.zeros(len(peaks))
    # A little weight everywhere keeps Q invertible, and costs under 0.005 dB.
    shares = 0.999 * np.abs(solution.sidelobes) / weight + 0.001 / len(solution.sidelobes)
    capped = level * np.abs(solution.caps) / goal.cap_levels
    rows = np.hstack([aperture.matrix(solution.directions), aperture.mixed(goal.caps)])
    form = (rows * np.r_[shares, capped]) @ rows.conj().T
    power = level * solution.norm if goal.min_efficiency else 0.0
    form += np.diag(power * goal.min_efficiency * len(aperture.array) * aperture.drive)
    strength, vectors = np.linalg.eigh(form)
    if not strength[0] > 1e-12 * strength[-1]:  # Feeds that cancel could reach almost any level.
        return np.zeros(len(peaks))
    reach = (np.abs(vectors.conj().T @ aperture.matrix(peaks)) ** 2 / strength[:, None]).sum(axis=0)
    # The efficiency is stated toward the look direction, where the field is at most the peak's.
    least: Floats = 1 / reach - power - capped @ goal.cap_levels**2
    return np.asarray(np.sqrt(np.maximum(least, 0.0)))
