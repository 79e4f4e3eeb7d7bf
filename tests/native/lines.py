"""Half-wave lines, and a plain measurement of them that shares nothing with the product."""

import numpy as np

import ccaa_opt as co

CUT = co.Beam(region="elevation")
THETA = np.linspace(-90, 90, 36_001)


def line(count):
    return co.Array.linear(count=count, spacing=0.5)


def levels_db(result):
    """The pattern on `THETA`, relative to its peak."""
    x, weights = result.design.array.positions[:, 0], result.design.weights
    field = np.abs(np.exp(2j * np.pi * np.outer(np.sin(np.radians(THETA)), x)) @ weights)
    return 20 * np.log10(field / field.max() + 1e-15)


def sll_and_fnbw(result):
    level = levels_db(result)
    left = right = int(level.argmax())
    while level[left - 1] < level[left]:
        left -= 1
    while level[right + 1] < level[right]:
        right += 1
    return max(level[:left].max(), level[right:].max()), THETA[right] - THETA[left]


def chebyshev_db(count, mainlobe_deg):
    """Dolph's level for a main lobe that falls to the sidelobes' height at this width."""
    x0 = 1 / np.cos(np.pi / 2 * np.sin(np.radians(mainlobe_deg / 2)))
    return -20 * np.log10(np.cosh((count - 1) * np.arccosh(x0)))
