"""What the benchmarks share."""

import timeit

import numpy as np

import ccaa_opt as co


def best_time(function, repeats=7):
    """Return the seconds that one call takes, at best, once it is warm."""
    function()
    timer = timeit.Timer(function)
    calls = max(1, timer.autorange()[0] // 2)
    return min(timer.repeat(repeats, calls)) / calls


def concentric(rings):
    """Return half-wave rings about a centre: 9 hold 279 elements, 20 hold 1,310, 64 hold 13,038."""
    return co.Array.rings(radii=0.5 * np.arange(1, rings + 1), spacing=0.5, centre=True)
