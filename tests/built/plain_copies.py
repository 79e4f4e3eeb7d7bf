"""A slow, plain Monte Carlo of isotropic elements, which shares no code with the package."""

import numpy as np


def toward(theta_deg, phi_deg):
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    return np.stack(
        [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1
    )


class PlainCopies:
    """Built copies of an array. `tiles` numbers the subarray of each element."""

    def __init__(self, positions, errors, count, tiles=None, seed=99):
        rng, shape = np.random.default_rng(seed), (count, len(positions))

        def factors(prefix, shape):
            gain_db = rng.normal(0, errors.get(f"{prefix}amplitude_db", 0), shape)
            phase = np.radians(rng.normal(0, errors.get(f"{prefix}phase_deg", 0), shape))
            alive = rng.random(shape) >= errors.get(f"{prefix}failure_rate", 0)
            return 10 ** (gain_db / 20) * np.exp(1j * phase) * alive

        self.factors, self.positions = factors("", shape), positions[None]
        if tiles is not None:
            self.factors *= factors("subarray_", (count, max(tiles) + 1))[:, tiles]
        if size := errors.get("position_wavelengths"):
            self.positions = positions + rng.normal(0, size, (*shape, 3))

    def field(self, weights, u, ratio=1.0):
        """Return the magnitudes (copies, directions), at `ratio` times the design frequency."""
        if len(self.positions) == 1:
            terms = np.exp(2j * np.pi * ratio * self.positions[0] @ u.T)
            return np.abs((self.factors * weights) @ terms)
        pairs = zip(self.factors * weights, self.positions, strict=True)
        return np.abs([w @ np.exp(2j * np.pi * ratio * r @ u.T) for w, r in pairs])


def in_azimuth(design, errors, mainlobe_deg, nulls_deg=(), count=20_000):
    """Return each copy's SLL, and its levels (copies, nulls), for a beam along x."""
    copies, half = PlainCopies(design.array.positions, errors, count), mainlobe_deg / 2

    def field(phi_deg):
        return copies.field(design.weights, toward(90, np.array(phi_deg, dtype=float)))

    peak = field(np.linspace(-half / 3, half / 3, 31)).max(axis=1, keepdims=True)
    sidelobes = field(np.linspace(half, 360 - half, 200))
    return 20 * np.log10((sidelobes / peak).max(axis=1)), 20 * np.log10(field(nulls_deg) / peak)
