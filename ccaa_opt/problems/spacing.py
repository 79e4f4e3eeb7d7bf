"""Gaps along a line, or around one ring."""

from collections.abc import Sequence
from functools import cached_property
from typing import Unpack

import numpy as np

from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.beam import Beam
from ccaa_opt.antenna.design import Design
from ccaa_opt.errors import InputError, check_number, check_range
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.feeds import check_same_count
from ccaa_opt.problems.layouts import LayoutProblem
from ccaa_opt.problems.limits import LimitKeys
from ccaa_opt.problems.variables import amplitude_run, box, decode_amplitudes


class SpacingProblem(LayoutProblem):
    """Choose the gaps, in wavelengths, and with `amplitudes` then each element's amplitude.

    `spacing_range` is in the array's units, and defaults to 0.5 to 1 wavelength. On a ring the
    gaps are arcs, which add up to its circumference; the first element keeps its angle.
    """

    kind = "spacing"

    def __init__(
        self,
        array: Array,
        beam: Beam | None = None,
        *,
        spacing_range: Sequence[float] | None = None,
        amplitudes: bool = False,
        **limits: Unpack[LimitKeys],
    ) -> None:
        own = {"spacing_range": np.asarray(spacing_range).tolist(), "amplitudes": bool(amplitudes)}
        super().__init__(array, beam, own, limits)
        self.amplitudes, self.gap_range = bool(amplitudes), (0.5, 1.0)
        if spacing_range is not None:
            low, high = check_range("spacing_range", spacing_range)
            check_number("The low end of spacing_range", low, 0, above=True)
            check_number("The high end of spacing_range", high, low, above=True)
            self.gap_range = (low * array.scale.wavelengths, high * array.scale.wavelengths)
        self.on_ring = not array.shape.straight or array.ring_plan is not None
        self._centre = int(array.ring_plan is not None and array.ring_plan.centre)
        self.gaps = len(array) - (self._centre if self.on_ring else 1)
        self.frame = _ring_frame(array, self._centre) if self.on_ring else _line_frame(array)
        if self.gaps < 1 + self.on_ring:
            raise InputError("A spacing problem needs two or more elements.")
        self.order = np.argsort(self._along(array), kind="stable") + self._centre
        """The elements that move, in their order along the line or around the ring."""
        self._even(self.gap_range[0])  # An array that is too tight is refused now.
        self._check_extent(self.largest)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        count = len(self.array) if self.amplitudes else 0
        return box((self.gaps, *self.gap_range), amplitude_run(count, self.limits))

    @property
    def start(self) -> Floats:
        return self.encode(Design.fed(self.array, self.beam))

    def arrange(self, gaps: Floats) -> Floats:
        """Return the positions (designs, elements, 3) for `gaps` (designs, gaps)."""
        ends = np.cumsum(gaps, axis=1)
        total = ends[:, -1:]
        along = np.hstack([np.zeros_like(total), ends])
        positions: Floats = np.zeros((len(gaps), len(self.array), 3))
        if self.on_ring:
            turn = 2 * np.pi * along[:, :-1] / total
            points = np.stack([np.cos(turn), np.sin(turn)], axis=-1) @ self.frame
            positions[:, self.order] = points * total[..., None] / (2 * np.pi)
        else:
            positions[:, self.order] = (along - total / 2)[..., None] * self.frame[0] + 0.0
        return positions

    def place(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        positions = self.arrange(x[:, : self.gaps])
        amplitude: Floats = np.ones(positions.shape[:2])
        if self.amplitudes:
            amplitude = decode_amplitudes(x[:, self.gaps :], self.limits)
        return positions, amplitude, np.full(len(x), float(len(self.array)))

    def encode(self, design: Design) -> Floats:
        check_same_count(design, self.array)
        along = np.sort(self._along(design.array))
        if self.on_ring:
            radius = _circle(design.array.positions[self._centre :] @ self.frame.T)[1]
            along = radius * np.append(along, 2 * np.pi)
        amplitude = np.abs(design.weights) / (np.abs(design.weights).max() or 1.0)
        return np.asarray(
            np.clip(np.r_[np.diff(along), amplitude][: len(self.bounds[0])], *self.bounds)
        )

    def _along(self, array: Array) -> Floats:
        """Each moving element's distance along the line, or its angle from the first element."""
        plane = array.positions[self._centre :] @ self.frame.T
        if not self.on_ring:
            return plane[:, 0]
        x, y = (plane - _circle(plane)[0]).T
        turn = np.arctan2(y, x)
        angles: Floats = (turn - turn[0]) % (2 * np.pi)
        return angles

    def _even(self, gap: float) -> Array:
        return self.array.moved(self.arrange(np.full((1, self.gaps), gap))[0])

    @cached_property
    def largest(self) -> Array:
        if self.on_ring and self.gaps == 2:  # Two elements span the plane only with unequal gaps.
            corners = np.vstack([self.frame, -self.frame]) * self.gap_range[1] / np.pi
            return Array(corners, self.array.element)
        return self._even(self.gap_range[1])


def _line_frame(array: Array) -> Floats:
    axis = array.shape.axes[0]
    frame: Floats = axis[None] * np.sign(axis[np.abs(axis).argmax()])
    return frame


def _circle(plane: Floats) -> tuple[Floats, float]:
    """The centre and radius of the circle that fits points (elements, 2) best."""
    terms = np.column_stack([2 * plane, np.ones(len(plane))])
    centre = np.linalg.lstsq(terms, (plane**2).sum(axis=1))[0][:2] * (len(plane) > 2)
    return centre, float(np.linalg.norm(plane - centre, axis=1).mean())


def _ring_frame(array: Array, centre: int) -> Floats:
    """The ring's plane as two rows, of which the first points to the first element."""
    normal = np.array([0.0, 0.0, 1.0]) if array.ring_plan is not None else array.shape.axes[2]
    first = array.shape.axes[0] if array.ring_plan is None else np.array([1.0, 0.0, 0.0])
    frame = np.array([first, np.cross(normal, first)])
    plane = array.positions[centre:] @ frame.T
    middle, radius = _circle(plane)
    uneven = np.ptp(np.linalg.norm(plane - middle, axis=1)) > 0.02 * radius
    if uneven or not array.shape.flat or len(array.layer_weights) > 1:
        raise InputError(
            "A spacing problem needs a line or a single flat ring, and this layout is neither. "
            "For the radii and counts of several rings, use kind = 'rings'."
        )
    c, s = (plane[0] - middle) / np.linalg.norm(plane[0] - middle)
    turned: Floats = np.array([[c, s], [-s, c]]) @ frame
    return turned
