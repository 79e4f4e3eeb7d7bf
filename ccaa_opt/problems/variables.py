"""The runs of variables that several kinds of problem have."""

import numpy as np

from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.limits import Limits


def box(*parts: tuple[int, float, float]) -> tuple[Floats, Floats]:
    """Return read-only bounds from runs of (variables, lowest, highest)."""
    counts = [part[0] for part in parts]
    lower, upper = (np.repeat([float(part[side]) for part in parts], counts) for side in (1, 2))
    lower.flags.writeable = upper.flags.writeable = False
    return lower, upper


def amplitude_run(count: int, limits: Limits) -> tuple[int, float, float]:
    """Return the run of `box` for amplitudes. A limit on the dynamic range raises their floor."""
    return count, min(limits.least_amplitude, 1 - 1e-12), 1.0


def decode_amplitudes(x: Floats, limits: Limits) -> Floats:
    """Return amplitudes (designs, count) scaled to a largest of 1, and then rounded."""
    scaled = x / np.maximum(np.abs(x).max(axis=1, keepdims=True), 1e-300)
    return limits.round_amplitudes(scaled, limits.least_amplitude)
