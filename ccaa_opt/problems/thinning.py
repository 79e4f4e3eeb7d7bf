"""Thinning: which elements stay on."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Unpack

import numpy as np

from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.beam import Beam
from ccaa_opt.errors import InputError, check_count, check_number, check_range
from ccaa_opt.ndarrays import Bools, Complexes, Floats
from ccaa_opt.problems.checks import Check
from ccaa_opt.problems.feeds import FeedProblem
from ccaa_opt.problems.limits import LimitKeys
from ccaa_opt.problems.variables import box


class ThinningProblem(FeedProblem):
    """Switch elements, or rings, on and off. A variable of 0.5 or more is on.

    `active` is a count of elements, or a range [low, high]. A vector that misses it is mended: the
    highest variables are on. By ring it is a constraint instead. With `amplitude_range`, the
    variables from 0.5 to 1 stand for the amplitudes in that range.
    """

    kind = "thinning"

    def __init__(
        self,
        array: Array,
        beam: Beam | None = None,
        *,
        group: str = "element",
        active: int | Sequence[int] | None = None,
        amplitude_range: Sequence[float] | None = None,
        **limits: Unpack[LimitKeys],
    ) -> None:
        own = {"active": active, "amplitude_range": amplitude_range}
        plain = {key: np.asarray(value).tolist() for key, value in own.items()}
        self._set_up(array, beam, {"group": group} | plain, limits)
        self.active = (1, len(array)) if active is None else _active_range(active, len(array))
        low, high = 1.0, 1.0
        if amplitude_range is not None:
            low, high = check_range("amplitude_range", amplitude_range, 0, 1)
            check_number("The top of amplitude_range", high, 0, above=True)
            # An element that is on must never have amplitude 0, or the count would be wrong.
            low = max(low, high * self.limits.least_amplitude, 1e-3 * high)
            low, high = self.limits.round_amplitudes(np.array([low, high]), low, high).tolist()
        self.amplitude_range = (low, high)
        self.binary = amplitude_range is None
        most = self.active[1] / len(array)
        if (self.limits.min_efficiency or 0.0) > most + 1e-12:
            raise InputError(
                f"min_efficiency = {self.limits.min_efficiency:g} and active = {active} contradict "
                f"each other: {self.active[1]} of {len(array)} elements give {most:.4g} at most."
            )

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        return box((self.groups.count, 0, 1))

    def switches(self, x: Floats) -> Bools:
        """Return which groups are on, (designs, groups)."""
        on = x >= 0.5
        if self.group == "element":
            count = on.sum(axis=1)
            wanted = count.clip(*self.active)
            for target in np.unique(wanted[wanted != count]):
                rows = np.flatnonzero((wanted != count) & (wanted == target))
                order = np.argpartition(-(x[rows] + self._tie_breaks), target - 1, axis=1)
                on[rows] = False
                on[rows[:, None], order[:, :target]] = True
        return on

    def drives(self, x: Floats) -> Floats:
        on = self.switches(x)
        if self.binary:
            return on.astype(np.float64)
        low, high = self.amplitude_range
        amplitude = low + (high - low) * (2 * x - 1).clip(0, 1)
        return on * self.limits.round_amplitudes(amplitude, low, high)

    def encode_drive(self, drive: Floats | Complexes) -> Floats:
        amplitude = np.abs(drive)
        low, high = self.amplitude_range
        if amplitude.max() > high * (1 + 1e-9):
            amplitude = amplitude * high / amplitude.max()
        if high > low:
            on = 0.5 + 0.5 * ((amplitude - low) / (high - low)).clip(1e-6, 1)
            return np.where(amplitude >= low * (1 - 1e-9), on, 0.49 * amplitude / low)
        # A taper becomes a density: elements stay on as often as their amplitude says.
        return np.asarray((amplitude / high > 1e9 * self._tie_breaks).astype(np.float64))

    @cached_property
    def _tie_breaks(self) -> Floats:
        """Among equal variables, these spread the choice evenly over the layout."""
        return 1e-9 * ((0.5 + np.arange(self.groups.count) * (5**0.5 - 1) / 2) % 1)

    def _checks(self) -> Iterator[Check]:
        yield from super()._checks()
        if self.group == "ring":
            low, high = self.active
            wanted = self.options.get("active", "1 or more")
            message = f"active = {wanted} is not met: {{value:g}} elements are on."
            yield Check("active_low", lambda reading: reading.active, low, message, sign=-1.0)
            yield Check("active_high", lambda reading: reading.active, high, message)


def _active_range(active: int | Sequence[int], elements: int) -> tuple[int, int]:
    pair = check_range("active", active if np.ndim(active) else [active, active], 1)
    low, high = (check_count("active", end) for end in pair)
    if low > elements:
        raise InputError(f"active = {active} asks for more than the array's {elements} elements.")
    return low, min(high, elements)
