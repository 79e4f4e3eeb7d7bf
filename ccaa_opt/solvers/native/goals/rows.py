"""What a mask, the SLL and the directivity ask of the field, sample by sample.

Each row compares the field at one sample with a base: the pattern's peak, the main lobe's peak, or
the root of the mean radiated power. Its weight holds its level, so its limit is 1.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.manifold import Manifold, Samples
from ccaa_opt.ndarrays import Complexes, Floats, Ints
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.masks.zones import Line, Zone, highest_allowed
from ccaa_opt.problems.minimax import TRIM_DB, Minimax, pairs
from ccaa_opt.problems.readings import Measurement
from ccaa_opt.problems.requirements.goals import LeastDirectivity
from ccaa_opt.problems.requirements.mask import MaskZone, mask_zones, offset_db
from ccaa_opt.problems.scanning.measured import MeasuredWorst

SOFT, CEILING, FLOOR, CAP, GAIN = range(5)
"""Roles: the highest is the objective; below the base; above it; may be the peak; is raised."""
PEAK, POWER, LOBE = range(3)
"""Bases."""

_INSIDE_DB = 0.002
"""How far inside a limit the rows aim, for what the last exchange leaves over."""
_ARC_WITHIN_DB, _PATCH_WITHIN_DB = 3.0, 1.0
"""Local extremes this near a zone's worst join the samples."""
_MOST_NEW, _HIGH_PEAK = 120, 0.7
_LEVEL_KEYS = ("max_sll_db", "min_directivity_dbi")
_MAY_PEAK_DB = -1.0
_MOST_LIFT_DB = 30.0
"""Between two conditions' peaks. More comes only from a sample in a null."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Weighted `samples` (rows,), with the role and the base of each."""

    samples: Samples
    roles: Ints
    bases: Ints

    @classmethod
    def of(cls, samples: Samples, level_db: Floats | float, role: int, base: int) -> "Rows":
        """Return rows of one kind."""
        each = np.ones(len(samples), dtype=np.int64)
        return cls(samples.scaled(10 ** (-level_db / 20)), role * each, base * each)

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        """Return `parts` one after another."""
        parts = [cls.of(Samples.none(), 0.0, SOFT, PEAK), *parts]
        return cls(
            Samples.joined(part.samples for part in parts),
            np.concatenate([part.roles for part in parts]),
            np.concatenate([part.bases for part in parts]),
        )

    def tightened(self, by_db: float) -> "Rows":
        """Return the rows with their ceilings lower and their floors higher."""
        sign = 1.0 * (self.roles == CEILING) - (self.roles == FLOOR)
        return Rows(self.samples.scaled(10 ** (sign * by_db / 20)), self.roles, self.bases)

    def __len__(self) -> int:
        return len(self.roles)

    def __getitem__(self, index: Any) -> "Rows":
        return Rows(self.samples[index], self.roles[index], self.bases[index])


def has_rows(problem: ArrayProblem) -> bool:
    """Whether a problem asks for more than a minimax form holds."""
    asked = problem.limits.mask or problem.limits.min_directivity_dbi is not None
    name = problem.objective.name
    return name in ("margin", "directivity", "elements") or (name == "sll" and bool(asked))


class Demands:
    """The rows of `problem`, for the main lobe of `form`, which holds all its other limits.

    Unless they are `relaxed`, for a bound, they aim a little inside the limits.
    """

    def __init__(self, problem: ArrayProblem, form: Minimax, relaxed: bool = False) -> None:
        self.problem, self.form, self.zones = problem, form, mask_zones(problem)
        self.shaped = problem.shaped
        self.has_sidelobes = problem.objective.name == "sll" or (
            problem.limits.max_sll_db is not None
        )
        self._inside_db = 0.0 if relaxed else _INSIDE_DB + TRIM_DB * form.lobe.trim
        self._ahead = form.condition.toward(form.condition.look[None])
        self._grids: dict[tuple[int, float], Rows] = {}

    def grid(self, manifold: Manifold, real: bool, a_lobe: float) -> Rows:
        """Return rows `a_lobe` to the width of a sidelobe."""
        if (key := (id(manifold), a_lobe)) not in self._grids:
            self._grids[key] = Rows.joined(list(self._grid(manifold, real, a_lobe)))
        return self._grids[key]

    def _grid(self, manifold: Manifold, real: bool, a_lobe: float) -> Iterator[Rows]:
        problem, look = self.problem, self.form.condition.look
        for each in self.zones:
            u, angles = each.zone.samples(a_lobe, look)
            for line in each.zone.lines:
                fields, follows = 10 ** (line.at(angles) / 20), each.zone.angle == "off_axis_deg"
                samples, levels = self.form.covering(u, fields, line.sign, follows)
                yield self._of_line(each, line, samples, 20 * np.log10(levels))
        if self.shaped:
            u = self._whole.zone.samples(a_lobe, look)[0]
            u = u[highest_allowed([each.zone for each in self.zones], u, look) > _MAY_PEAK_DB]
            yield Rows.of(self.form.condition.toward(u), 0.0, CAP, PEAK)
        if self.has_sidelobes:
            yield self._of_sidelobes(self.form.grids(manifold, a_lobe, real)[0])
        if (least := problem.limits.min_directivity_dbi) is not None:
            yield Rows.of(self._ahead, least + self._inside_db, FLOOR, POWER)
        if problem.objective.name == "directivity":
            yield Rows.of(self._ahead, 0.0, GAIN, POWER)

    def extremes(self, reading: Measurement) -> Rows:
        """Return the rows at which a measured design is locally worst, between samples too.

        With a scan range or a band, a zone's are those of its worst condition.
        """
        parts, worst = [], reading.worst
        for each in [*self.zones, *[self._whole] * self.shaped]:
            within, there = _ARC_WITHIN_DB if each.is_arc else _PATCH_WITHIN_DB, reading
            if isinstance(worst, MeasuredWorst) and each is not self._whole:
                there = worst.at(point := worst.point_of(each))
            for line in each.zone.lines:
                for u, levels, excess in each.extremes(there, line, within):
                    kept = _spread(excess)
                    samples = self.form.toward(u[kept])
                    if there is not reading:
                        level_db = levels[kept] + line.sign * excess[kept]
                        samples = self._showing(reading, point, u[kept], level_db, line.absolute)
                    parts.append(self._of_line(each, line, samples, levels[kept]))
        for limit in self.problem.requirements:
            if isinstance(worst, MeasuredWorst) and isinstance(limit, LeastDirectivity):
                lost = float((reading.directivity_dbi - limit.judged(reading))[0])
                parts.append(
                    Rows.of(self._ahead, limit.limit + lost + self._inside_db, FLOOR, POWER)
                )
        if self.has_sidelobes:
            peaks, levels = self.sidelobes(reading.design)
            parts.append(self._of_sidelobes(peaks[_spread(levels)]))
        return Rows.joined(parts)

    def sidelobes(self, design: Design) -> tuple[Samples, Floats]:
        """Return a design's high peaks beyond the form's main lobe, and their levels in dB."""
        design = self._judged(design)
        peaks = Manifold(design.array).distinct(self.form.peaks(design, _HIGH_PEAK)[0], False)
        return peaks, self._levels_db(design, self.form.reference[:, 0], peaks)

    def at_peak(self, reading: Measurement) -> Minimax:
        """Return the form with its levels referred to where a design's main lobe peaks."""
        if reading.pattern.peak is None:
            return self.form
        peak = pairs(self.form.condition.toward(reading.pattern.peak[None]))
        return dataclasses.replace(self.form, reference=peak)

    def true(self, design: Design) -> Design:
        """Return a design of the variables' manifold with the true element."""
        return _with_element(design, self.problem.array.element)

    def measure(self, design: Design) -> Measurement:
        """Read a design of the variables' manifold exactly."""
        reading, operation = self.problem.measure(self.true(design)), self.problem.operation
        if operation is not None:
            reading.worst = MeasuredWorst(operation, reading, rounded=False)
        return reading

    def met(self, reading: Measurement) -> bool:
        """Whether a design keeps the limits that the rows stand for."""
        margin = self.problem.objective.name == "margin"
        limits = [each for each in self.zones if each.zone.has_floor or not margin]
        others = [r for r in self.problem.requirements if r.key in _LEVEL_KEYS]
        return all(r.excess(r.judged(reading), True)[0] <= 0 for r in (*limits, *others))

    def power_matrix(self, manifold: Manifold) -> Complexes | None:
        """Return the mean radiated power as a form in the feed, where the layout is fixed."""
        if (matrix := self.problem.tables.power_matrix) is None:
            return None
        return np.asarray(manifold.spread.conj().T @ matrix @ manifold.spread)

    def _showing(
        self, reading: Measurement, point: Floats, u: Floats, level_db: Floats, absolute: bool
    ) -> Samples:
        """Samples under one condition, weighted to give a design's levels from nominal bases."""
        assert self.problem.operation is not None
        samples, design = self.problem.operation.span.at(point).toward(u), reading.design
        peak = self.at_peak(reading).reference[:, 0]
        now = self._levels_db(design, peak, samples) + offset_db(reading, absolute)[0]
        return samples.scaled(10 ** (np.clip(level_db - now, -_MOST_LIFT_DB, _MOST_LIFT_DB) / 20))

    def _levels_db(self, design: Design, peak: Samples, samples: Samples) -> Floats:
        feed = design.weights / design.array.steering(self.form.condition.look)
        fields = np.abs(Manifold(self._judged(design).array).field(feed, peak + samples)) + 1e-30
        return np.asarray(20 * np.log10(fields[1:] / fields[0]))

    def _judged(self, design: Design) -> Design:
        return _with_element(design, self.problem.variables.manifold.array.element)

    def _of_line(self, zone: MaskZone, line: Line, samples: Samples, levels: Floats) -> Rows:
        if zone.index < 0:
            return Rows.of(self.form.condition.toward(samples.u), 0.0, CAP, PEAK)
        base = POWER if line.absolute else PEAK
        if self.problem.objective.name == "margin" and not zone.zone.has_floor:
            return Rows.of(samples, levels, SOFT, base)
        binds = (levels < 0) | line.absolute | (line.sign < 0)  # No level is above the peak.
        rows = Rows.of(samples, levels - line.sign * self._inside_db, CEILING, base)[binds]
        return rows if line.sign > 0 else dataclasses.replace(rows, roles=rows.roles * 0 + FLOOR)

    def _of_sidelobes(self, samples: Samples) -> Rows:
        if self.problem.objective.name == "sll":
            return Rows.of(samples, 0.0, SOFT, LOBE)
        return Rows.of(samples, self.problem.limits.max_sll_db - self._inside_db, CEILING, LOBE)

    @cached_property
    def _whole(self) -> MaskZone:
        problem = self.problem
        return MaskZone(problem, Zone.whole(problem.variables.largest, problem.beam), -1)


def _with_element(design: Design, element: Any) -> Design:
    if design.array.element is element:
        return design
    return Design(dataclasses.replace(design.array, element=element), design.weights)


def _spread(excess: Floats) -> Ints:
    """The worst, and others evenly down the ranks: a ridge has many tops that say the same."""
    return np.argsort(-excess, kind="stable")[:: 1 + len(excess) // _MOST_NEW]
