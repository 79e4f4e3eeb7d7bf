"""The radius, count and amplitude of each ring."""

import dataclasses
from collections.abc import Iterator
from functools import cached_property
from typing import Unpack

import numpy as np

from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.beam import Beam
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.rings import Rings
from ccaa_opt.antenna.sizes import check_size
from ccaa_opt.errors import InputError, check_choice, check_count, check_number
from ccaa_opt.ndarrays import Floats, Ints
from ccaa_opt.problems.checks import Check, upper
from ccaa_opt.problems.layouts import LayoutProblem
from ccaa_opt.problems.limits import LimitKeys
from ccaa_opt.problems.variables import amplitude_run, box, decode_amplitudes


class RingLayoutProblem(LayoutProblem):
    """Choose the radius and the count of each of the array's rings, and perhaps its amplitude.

    `max_radius` (default: the array's) and `min_spacing` (default: half a wavelength) are in the
    array's units. Every vector keeps both. Its variables, all from 0 to 1, are each ring's share
    of the spare radius; then, unless `counts="fixed"`, how full each ring is; then, with
    `amplitudes`, one for the centre and for each ring.
    """

    kind = "rings"

    def __init__(
        self,
        array: Array,
        beam: Beam | None = None,
        *,
        max_radius: float | None = None,
        min_spacing: float | None = None,
        max_elements: int | None = None,
        counts: str = "free",
        amplitudes: bool = False,
        **limits: Unpack[LimitKeys],
    ) -> None:
        own = {"max_radius": max_radius, "min_spacing": min_spacing, "max_elements": max_elements}
        super().__init__(array, beam, own | {"counts": counts, "amplitudes": amplitudes}, limits)
        if array.ring_plan is None:
            raise InputError("A rings problem starts from an array of kind 'rings'.")
        check_choice("counts", counts, ("free", "fixed"))
        self.plan, self.fixed_counts, self.amplitudes = (
            array.ring_plan,
            counts == "fixed",
            amplitudes,
        )
        self.layers = len(array.layer_weights)

        def length(name: str, value: float | None, default: float) -> float:
            if value is None:
                return default
            return check_number(name, value, 0, above=True) * array.scale.wavelengths

        self.max_radius = length("max_radius", max_radius, float(self.plan.radii[-1]))
        self.min_spacing = length("min_spacing", min_spacing, 0.5)
        self.max_elements = (
            None if max_elements is None else check_count("max_elements", max_elements)
        )
        rings = len(self.plan.radii)
        self._packed = self.min_spacing * (np.arange(rings) + (1.0 if self.plan.centre else 0.5))
        self._spare = max(self.max_radius - float(self._packed[-1]), 0.0)
        self._fewest = self.plan.counts if self.fixed_counts else np.ones(rings, dtype=np.int64)
        self._check_room()
        self._check_extent(self.largest)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        rings = len(self.plan.radii)
        fed = rings + self.plan.centre if self.amplitudes else 0
        return box((rings * (1 if self.fixed_counts else 2), 0, 1), amplitude_run(fed, self.limits))

    @property
    def start(self) -> Floats:
        return self.encode(Design.fed(self.array, self.beam))

    def capacity(self, radii: Floats) -> Ints:
        """Return the most elements that rings of these radii can hold."""
        return np.floor(2 * np.pi * radii / self.min_spacing + 1e-9).astype(np.int64)

    def least_radii(self, counts: Ints) -> Floats:
        """Return the smallest radii (rings,) that hold `counts` and keep the rings apart."""
        needed = counts * self.min_spacing / (2 * np.pi) - self._packed
        return np.asarray(self._packed + np.maximum.accumulate(np.maximum(needed, 0.0)))

    def total(self, counts: Ints) -> Floats:
        """Return the number of elements for `counts` (..., rings)."""
        return np.asarray(self.layers * (counts.sum(axis=-1) + self.plan.centre), dtype=np.float64)

    def decode(self, x: Floats) -> tuple[Floats, Ints, Floats]:
        """Return radii and counts (designs, rings), and amplitudes with the centre's first."""
        rings = len(self.plan.radii)
        radii = self._packed + self._spare * np.sort(x[:, :rings], axis=1)
        if self.fixed_counts:
            radii = np.maximum(radii, self.least_radii(self.plan.counts))
            counts = np.tile(self.plan.counts, (len(x), 1))
        else:
            room = self.capacity(radii)
            counts = np.ceil(x[:, rings : 2 * rings] * room).astype(np.int64).clip(1, room)
        fed = rings + self.plan.centre
        if not self.amplitudes:
            return radii, counts, np.ones((len(x), fed))
        return radii, counts, decode_amplitudes(x[:, -fed:], self.limits)

    def encode_rings(self, radii: Floats, counts: Ints, amplitude: Floats) -> Floats:
        """Return the vector that comes nearest to one design's radii, counts and amplitudes."""
        shares = np.clip((radii - self._packed) / max(self._spare, 1e-12), 0, 1)
        room = self.capacity(self._packed + self._spare * np.sort(shares))
        parts = [shares, *([] if self.fixed_counts else [(counts - 0.5) / room])]
        return np.asarray(
            np.clip(np.concatenate(parts + [amplitude] * self.amplitudes), *self.bounds)
        )

    def encode(self, design: Design) -> Floats:
        size = len(design.array) // self.layers
        radius = np.hypot(*design.array.positions[:size, :2].T).round(7)
        radii, labels, counts = np.unique(radius, return_inverse=True, return_counts=True)
        first = int(self.plan.centre)
        if len(radii) - first != len(self.plan.radii) or (radii[0] == 0) != self.plan.centre:
            raise InputError(
                f"The start must have this array's {len(self.plan.radii)} distinct rings, "
                f"{'with' if first else 'without'} a centre element."
            )
        amplitude = np.bincount(labels, np.abs(design.weights[:size])) / counts
        exact = np.bincount(labels, np.hypot(*design.array.positions[:size, :2].T)) / counts
        return self.encode_rings(exact[first:], counts[first:], amplitude / (amplitude.max() or 1))

    def place(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        radii, counts, levels = self.decode(x)
        totals = self.total(counts)
        positions = np.zeros((len(x), int(totals.max(initial=1)), 3))
        amplitude = np.zeros(positions.shape[:2])
        for i, total in enumerate(totals.astype(int)):
            plan = self._plan(radii[i], counts[i])
            positions[i, :total] = self.stacked(plan)
            amplitude[i, :total] = np.outer(
                self.array.layer_weights, levels[i, plan.labels]
            ).ravel()
        return positions, amplitude, totals

    def _plan(self, radii: Floats, counts: Ints) -> Rings:
        return dataclasses.replace(self.plan, radii=radii, counts=counts)

    def stacked(self, plan: Rings) -> Floats:
        """Return the positions (elements, 3) of `plan` in each of the array's layers."""
        heights = self.array.positions[:: len(self.array) // self.layers] * [0.0, 0.0, 1.0]
        return (plan.positions + heights[:, None]).reshape(-1, 3)

    def _layout(self, x: Floats, positions: Floats) -> Array:
        radii, counts, _ = self.decode(x[None])
        plan = self._plan(radii[0], counts[0])
        return dataclasses.replace(self.array, positions=positions, ring_plan=plan, source=None)

    @cached_property
    def largest(self) -> Array:
        radii = self._packed + self._spare
        check_size(float(self.layers * 2 * np.pi * radii.sum() / self.min_spacing))
        plan = self._plan(radii, np.maximum(self.capacity(radii), 3))
        return Array(self.stacked(plan), self.array.element)

    def _checks(self) -> Iterator[Check]:
        yield from super()._checks()
        if self.max_elements is not None:
            yield upper(
                "max_elements",
                lambda reading: np.full(len(reading.figures), 1.0) * reading.elements,
                self.max_elements,
                "the count",
            )

    def _check_room(self) -> None:
        unit = self.array.scale.wavelengths
        needed = float(self.least_radii(self._fewest)[-1])
        if needed > self.max_radius + 1e-9:
            raise InputError(
                f"max_radius = {self.max_radius / unit:g} and min_spacing = "
                f"{self.min_spacing / unit:g} contradict each other: these rings need a radius of "
                f"{needed / unit:.4g}. Raise the first, or lower the second."
            )
        if self.max_elements is not None and self.total(self._fewest) > self.max_elements:
            raise InputError(
                f"max_elements = {self.max_elements} and the rings contradict each other: they "
                f"hold at least {self.total(self._fewest):g} elements."
            )
