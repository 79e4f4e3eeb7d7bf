"""Radiated power and directivity, over the full sphere."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import roots_legendre

from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.compiled import kernel
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.elements import Dipole, Isotropic
from ccaa_opt.antenna.field import array_factor, harmonics, phasor, steering_matrix
from ccaa_opt.antenna.geometry import direction
from ccaa_opt.antenna.pattern import level_db
from ccaa_opt.ndarrays import Complexes, Floats


def directivity_dbi(design: Design, u: Floats) -> float | None:
    """Return the directivity toward unit vector `u`, or None where there is no field."""
    if not design.weights.any():
        return None
    array, weights = design.array, design.weights / np.abs(design.weights).max()
    if isinstance(array.element, Isotropic):
        on = weights != 0
        elements = np.vstack([array.positions[on].T, weights[on].real, weights[on].imag])
        mean_power = _pair_sum(np.ascontiguousarray(elements))
    else:
        mean_power = sum(
            share @ np.abs(array_factor(array.positions, weights, ring)) ** 2
            for ring, share in zip(*_quadrature(array), strict=True)
        )
    if mean_power <= 0:
        return None
    return level_db(abs(Design(array, weights).field_toward(u[None])[0]) ** 2 / mean_power)


def power_matrix(array: Array) -> Complexes | Floats:
    """Return M (elements, elements), with `conj(w) @ M @ w` the mean power over the sphere."""
    if isinstance(array.element, Isotropic):
        return np.asarray(np.sinc(2 * cdist(array.positions, array.positions)))
    matrix = np.zeros((len(array), len(array)), dtype=np.complex128)
    for ring, share in zip(*_quadrature(array), strict=True):
        terms = steering_matrix(array.positions, ring)
        matrix += (terms.conj().T * share) @ terms
    return matrix


def _quadrature(array: Array) -> tuple[Floats, Floats]:
    """Directions (thetas, phis, 3), and their shares of the sphere times the element's gain.

    Each hemisphere has Gauss nodes of its own, as many patterns end abruptly at the horizon.
    """
    order = max(harmonics(2 * array.reach), 0 if isinstance(array.element, Dipole) else 240)
    nodes, shares = roots_legendre(order // 2 + 8)
    theta = np.concatenate([45 + 45 * nodes, 135 + 45 * nodes])
    u = direction(theta[:, None], 360 * np.arange(order + 1) / (order + 1))
    share = np.tile(shares, 2) * np.sin(np.radians(theta))
    weights = (share / share.sum())[:, None] * array.element.gain(u) / (order + 1)
    lit = weights.any(axis=1)
    return u[lit], weights[lit]


@kernel(reorder=True)
def _pair_sum(elements: Floats) -> float:
    """The closed form for isotropic elements: the sum of w_m conj(w_n) sinc(2 r_mn)."""
    x, y, z, real, imag = elements[0], elements[1], elements[2], elements[3], elements[4]
    total = 0.0
    for m in range(len(x)):
        cross = 0.0
        for n in range(m):
            r = np.sqrt((x[m] - x[n]) ** 2 + (y[m] - y[n]) ** 2 + (z[m] - z[n]) ** 2)
            cross += (real[m] * real[n] + imag[m] * imag[n]) * phasor(r)[1] / r
        total += real[m] ** 2 + imag[m] ** 2 + cross / np.pi
    return total
