"""A sum and a difference feed for one array, shared by the layers of a stack."""

import dataclasses
from collections.abc import Iterator
from functools import cached_property
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ccaa_opt.antenna import estimate as col
from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.beam import Beam
from ccaa_opt.antenna.cuts import Cuts, single_cut
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.difference import (
    Difference,
    both_lobes,
    difference_figures,
    measure_difference,
)
from ccaa_opt.antenna.estimate import Estimator, Groups
from ccaa_opt.antenna.lobes import find_lobes
from ccaa_opt.antenna.metrics import dynamic_range_db
from ccaa_opt.antenna.pattern import Pattern, measure_cut
from ccaa_opt.antenna.tapers import taper
from ccaa_opt.errors import InputError, check_number
from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.checks import POINTING, Check, Reading, extra, upper
from ccaa_opt.problems.costs import Cost, paper_cost
from ccaa_opt.problems.feeds import check_same_count
from ccaa_opt.problems.limits import LimitKeys
from ccaa_opt.problems.variables import amplitude_run, box, decode_amplitudes

SQUINT_WITHIN_DEG = 0.1
NULL_DB = -35.0


class DualModeProblem(ArrayProblem):
    """Lower the sum of three levels: the sum feed in azimuth and in elevation, and the difference
    feed in azimuth.

    The variables are one layer's amplitudes, then its phases in degrees, for the sum feed and then
    for the difference feed. `max_elevation_fnbw_deg` defaults to the uniformly fed array's, and
    `squint_deg`, the angle between the difference peaks, to that of the start.
    """

    kind = "dual-mode"
    objective_names = ("score_db",)
    varies_phase = needs_start = True

    def __init__(
        self,
        array: Array,
        beam: Beam | None = None,
        *,
        max_elevation_fnbw_deg: float | None = None,
        squint_deg: float | None = None,
        **limits: Unpack[LimitKeys],
    ) -> None:
        beam = beam or Beam(90, 0, "azimuth")
        if isinstance(beam, Beam) and beam.region != "azimuth":
            raise InputError(
                f"A dual-mode problem needs beam.region = 'azimuth', not {beam.region!r}: its "
                "elevation cut is scored as well."
            )
        own = {"max_elevation_fnbw_deg": max_elevation_fnbw_deg, "squint_deg": squint_deg}
        for name, value in own.items():
            if value is not None:
                check_number(name, value, 0, 360, above=True)
        super().__init__(array, beam, own, limits)
        size = len(array) // len(array.layer_weights)
        self.groups = Groups(np.arange(len(array)) % size, array.gains)
        self.azimuth = single_cut(array, beam)
        self.elevation = _half_circle(array, beam)
        if max_elevation_fnbw_deg is None:
            width = measure_cut(Design.fed(array, beam), self.elevation).fnbw_deg
            max_elevation_fnbw_deg = min(round(1.0002 * width, 5), 360.0) if width else 360.0
        if squint_deg is None:
            plain = Design.fed(array, beam, self._plain_feeds[1].imag)
            squint_deg = round(float(measure_difference(plain, self.azimuth).squint_deg[0]), 2)
        self.max_elevation_fnbw_deg, self.squint_deg = max_elevation_fnbw_deg, squint_deg

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        feed = (amplitude_run(self.groups.count, self.limits), (self.groups.count, -180.0, 180.0))
        return box(*feed, *feed)

    @property
    def start(self) -> Floats:
        return self.encode_drives(*self._plain_feeds)

    def encode_drives(self, total: Complexes, difference: Complexes) -> Floats:
        """Return the vector for one layer's sum and difference feeds, without steering."""
        parts = []
        for drive in (total, difference):
            parts += [np.abs(drive) / (np.abs(drive).max() or 1.0), np.degrees(np.angle(drive))]
        return np.asarray(np.clip(np.concatenate(parts), *self.bounds))

    def encode(self, design: Design) -> Floats:
        check_same_count(design, self.array)
        total, difference = self._plain_feeds
        given = self.groups.mean(design.weights / self._steering)
        if design.difference is not None:
            total, difference = given, self.groups.mean(design.difference / self._steering)
        elif abs(given.sum()) < 0.05 * np.abs(given).sum():  # One feed, with a null on the beam.
            difference = 1j * given
        else:
            total = given
        return self.encode_drives(total, difference)

    def feeds(self, x: Floats) -> Floats | Complexes:
        return self._spread(self.drives(x)[0])

    def design(self, x: ArrayLike) -> Design:
        total, difference = (self._spread(d)[0] for d in self.drives(self.as_batch(x)))
        return Design(self.array, total * self._steering, difference * self._steering)

    def estimate(self, x: Floats) -> Reading:
        total, difference = self.drives(x)
        feeds = self._spread(difference)
        if self.rounds_phases:
            total, difference = self._spread(total), feeds
        azimuth, elevation, split = self._estimators
        lobes = find_lobes(split.fields(difference), split.sampling)
        null = np.abs(feeds.sum(axis=1)) ** 2 * self._look_gain
        figures = azimuth.figures(total)
        extras = self._extras(
            figures,
            elevation.figures(total),
            difference_figures(lobes, null, split.step_deg),
            feeds,
        )
        return Reading(figures, lambda: self.feeds(x), len(self.array), extras)

    def _exact_reading(self, design: Design, pattern: Pattern) -> Reading:
        assert design.difference is not None
        reading = super()._exact_reading(design, pattern)
        elevation = super()._exact_reading(design, measure_cut(design, self.elevation)).figures
        split = Design(self.array, design.difference)
        difference = measure_difference(split, self.azimuth, self.squint_deg)
        feed = design.difference[None] / (np.abs(design.difference).max() or 1.0)
        reading.extra = self._extras(reading.figures, elevation, difference, feed)
        return reading

    def _extras(
        self, azimuth: Floats, elevation: Floats, difference: Difference, feeds: Floats | Complexes
    ) -> dict[str, Floats]:
        drive = len(self.array) * (np.abs(feeds) ** 2).sum(axis=1) * self._look_gain
        return {
            "score_db": azimuth[:, col.SLL] + elevation[:, col.SLL] + difference.sll_db,
            "elevation_sll_db": elevation[:, col.SLL],
            "elevation_fnbw_deg": elevation[:, col.FNBW],
            "elevation_pointing": elevation[:, col.POINTING] / elevation[:, col.HPBW].clip(1e-9),
            "difference_sll_db": difference.sll_db,
            "squint_deg": difference.squint_deg,
            "null_db": difference.null_db,
            "difference_efficiency": difference.peak / np.maximum(drive, 1e-300),
            "difference_dynamic_range_db": dynamic_range_db(feeds),
        }

    @cached_property
    def _objective(self) -> Cost:
        return extra("score_db") if self.cost_name is None else paper_cost(self.cost_name, self)[0]

    def _checks(self) -> Iterator[Check]:
        yield from super()._checks()
        width = self.max_elevation_fnbw_deg
        what = "the FNBW in elevation"
        yield upper(
            "max_elevation_fnbw_deg", extra("elevation_fnbw_deg"), width, what, 1e-4 * width
        )
        yield dataclasses.replace(
            POINTING,
            name="elevation_pointing",
            value=extra("elevation_pointing"),
            message=POINTING.message.replace("The beam", "In elevation the beam"),
        )
        yield Check(
            "squint_deg",
            lambda reading: np.abs(reading.extra["squint_deg"] - self.squint_deg),
            SQUINT_WITHIN_DEG,
            f"squint_deg = {self.squint_deg:g} is not met: the difference peaks miss it by "
            "{value:.3g} degrees, and {limit:g} is allowed.",
            margin=0.004,
        )
        message = "The difference feed's null is {value:.3g} dB, and must be {limit:g} or deeper."
        yield Check("difference_null", extra("null_db"), NULL_DB, message, sign=0.2, margin=0.05)
        if self.limits.min_efficiency is not None:
            message = (
                "min_efficiency is not met: the difference feed reaches {value:.4g} at its peak, "
                "and needs {limit:g}."
            )
            half = self.limits.min_efficiency / 2
            value = extra("difference_efficiency")
            yield Check("difference_efficiency", value, half, message, sign=-20.0, margin=2e-4)
        if self.limits.max_dynamic_range_db is not None:
            value, limit = extra("difference_dynamic_range_db"), self.limits.max_dynamic_range_db
            yield upper("difference_dynamic_range_db", value, limit, "it")

    def drives(self, x: Floats) -> list[Complexes]:
        """Return one layer's sum and difference feeds, (designs, elements) each."""
        parts = np.split(x, 4, axis=1)
        return [
            decode_amplitudes(amplitude, self.limits) * np.exp(1j * np.radians(phase))
            for amplitude, phase in (parts[:2], parts[2:])
        ]

    def _spread(self, drives: Complexes) -> Complexes:
        feeds = drives[:, self.groups.labels] * self.groups.gains
        return np.asarray(self.limits.round_phases(feeds, self._steering), dtype=np.complex128)

    @cached_property
    def _plain_feeds(self) -> tuple[Complexes, Complexes]:
        """Yang and Kiang's start where its tapers fit, or a flat sum and a sloping difference."""
        try:
            total, difference = (
                taper(name, self.array, self.beam, sll_db=-20, nbar=6)
                for name in ("taylor", "bayliss")
            )
        except InputError:
            offsets = self.array.positions - self.array.positions.mean(axis=0)
            total, difference = (
                self.array.gains,
                offsets @ self.azimuth.sideways[0] * self.array.gains,
            )
        # A quarter turn keeps the difference feed's two phases clear of the box's ends.
        return self.groups.mean(total + 0j), self.groups.mean(1j * difference)

    @cached_property
    def _steering(self) -> Complexes:
        return self.array.steering(self.beam.direction)

    @cached_property
    def _look_gain(self) -> float:
        return float(self.array.element.gain(self.beam.direction[None])[0])

    @cached_property
    def _estimators(self) -> tuple[Estimator, Estimator, Estimator]:
        groups = None if self.rounds_phases else self.groups
        elevation, split = (
            Estimator(self.array, self.beam, real=False, groups=groups, cuts=cuts)
            for cuts in (self.elevation, both_lobes(self.azimuth))
        )
        split.sampling.limits[:, 2] = np.rint(
            np.array([-0.5, 0.5]) * self.squint_deg / split.step_deg
        )
        return self._make_estimator(self.array, groups), elevation, split


def _half_circle(array: Array, beam: Beam) -> Cuts:
    """The elevation cut from theta 0 to 180, on the beam's side of the z axis."""
    cut = single_cut(array, dataclasses.replace(beam, region="elevation"))
    poles = np.radians([-beam.theta_deg, 180 - beam.theta_deg]) - np.pi * (beam.theta_deg < 0)
    return dataclasses.replace(cut, arcs=cut.arcs.clip(*poles))
