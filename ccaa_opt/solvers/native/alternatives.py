"""The states that the annealer can move a feed to."""

import numpy as np

from ccaa_opt.ndarrays import Complexes
from ccaa_opt.problems.feeds import FeedProblem
from ccaa_opt.problems.thinning import ThinningProblem


def rounded_drive(problem: FeedProblem, x: np.ndarray) -> Complexes:
    """Return the groups' feed of the vector `x`, on the levels that the problem allows."""
    by_element = problem.varies_phase and problem.group == "element"
    drive = (
        problem.feeds(x[None])[0] / problem.groups.gains
        if by_element
        else problem.drives(x[None])[0]
    )
    return np.asarray(drive, dtype=np.complex128)


def alternatives(problem: FeedProblem, drive: Complexes, rng: np.random.Generator) -> Complexes:
    """Return one other allowed state for each group."""
    limits, count = problem.limits, len(drive)
    amplitude = np.abs(drive)
    sign = rng.choice([-1.0, 1.0], count)
    level = 1 / (2**limits.amplitude_bits - 1) if limits.amplitude_bits else 0.0
    if isinstance(problem, ThinningProblem):
        low, high = problem.amplitude_range
        step = sign * np.maximum(level, (high - low) * rng.random(count) ** 2)
        other = np.where(
            amplitude > 0, amplitude + step, rng.uniform(2 * low - high, 2 * high - low, count)
        )
        other = limits.round_amplitudes(other.clip(low, high), low, high)
        off = (amplitude > 0) & ((rng.random(count) < 0.5) | (np.abs(other - amplitude) < 1e-12))
        return np.where(off, 0j, other)
    step = sign * (level or 0.05 * rng.random(count))
    beyond = (amplitude + step > 1 + 1e-9) | (amplitude + step < limits.least_amplitude - 1e-9)
    other = (amplitude + np.where(beyond, -step, step)).clip(limits.least_amplitude, 1.0)
    other = limits.round_amplitudes(other, limits.least_amplitude)
    other[amplitude.argmax()] = amplitude.max()  # The levels are those of a largest amplitude of 1.
    if not problem.varies_phase:
        return other + 0j
    turn = 2 * np.pi / 2**limits.phase_bits if limits.phase_bits else 0.1 * rng.random(count)
    turned = drive * np.exp(1j * sign * turn)
    if problem.kind == "phase":
        return np.asarray(turned)
    facing = np.exp(1j * np.angle(drive))
    if problem.group == "element":  # One that is off comes back on an allowed phase.
        facing = limits.round_phases(facing, problem.array.steering(problem.beam.direction)) + 0j
    return np.where((rng.random(count) < 0.5) & (amplitude > 0), turned, other * facing)
