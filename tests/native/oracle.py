"""The lowest SLL of a line or of ring weights, by one cvxpy program for each first null.

It shares nothing with the product. Both patterns are real functions of one direction cosine.
"""

import cvxpy as cp
import numpy as np
from scipy.special import j0


def line_terms(count):
    """The pattern's terms for the symmetric pairs of a half-wave line, and their sizes."""
    x = (np.arange(count) - (count - 1) / 2)[count // 2 :] / 2
    sizes = np.where(x == 0, 1, 2)
    return lambda u: sizes * np.cos(2 * np.pi * np.outer(u, x)), sizes


def ring_terms(radii, counts):
    """The same for rings so densely filled that each radiates as a continuous one."""
    return lambda u: counts * j0(2 * np.pi * np.outer(u, radii)), np.asarray(counts)


def best_sll_db(terms, sizes, fnbw_deg, efficiency=None, range_db=None, step=None, samples=500):
    """Return the best true SLL over all places of the first null within the limit."""
    weights, top, level = cp.Variable(len(sizes), nonneg=True), cp.Variable(), cp.Variable()
    beyond, null = cp.Parameter((samples, len(sizes))), cp.Parameter(len(sizes))
    limits = [sizes @ weights == 1, null @ weights == 0, cp.abs(beyond @ weights) <= level]
    if efficiency:
        limits.append(cp.norm(cp.multiply(np.sqrt(sizes * sizes.sum() * efficiency), weights)) <= 1)
    if range_db:
        limits += [weights <= top, weights >= top * 10 ** (-range_db / 20)]
    if step:  # The middle pair is the strongest.
        limits.append(cp.abs(cp.diff(weights)) <= step * weights[0])
    program, fine = cp.Problem(cp.Minimize(level), limits), terms(np.linspace(0, 1, 8001))

    def true_db(place):
        beyond.value = terms(place + (1 - place) * np.linspace(0, 1, samples) ** 1.5)
        null.value = terms([place])[0]
        program.solve(solver=cp.CLARABEL, ignore_dpp=True)
        if weights.value is None:
            return np.inf
        field = np.abs(fine @ weights.value)
        first = np.flatnonzero((np.diff(field) > 0) & (field[:-1] < 0.5**0.5))[0]
        return 20 * np.log10(field[first:].max())

    widest = np.sin(np.radians(fnbw_deg / 2))
    uniform = np.flatnonzero(fine.sum(axis=1) < 0)[0] / 8000
    places = np.geomspace(0.95 * min(uniform, widest), widest, 14)
    levels = [true_db(place) for place in places]
    best = int(np.argmin(levels))
    near = np.linspace(places[max(best - 1, 0)], places[min(best + 1, 13)], 12)[1:-1]
    return min(*levels, *map(true_db, near))
