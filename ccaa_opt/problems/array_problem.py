"""What all antenna problems share: an array, a beam, limits, and two ways of scoring."""

import dataclasses
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ccaa_opt.antenna import estimate as col
from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.beam import Beam
from ccaa_opt.antenna.cuts import is_single_cut
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.elements import Isotropic
from ccaa_opt.antenna.estimate import Estimator, Groups
from ccaa_opt.antenna.geometry import angle_deg, direction
from ccaa_opt.antenna.metrics import Metrics, measure, metrics_of
from ccaa_opt.antenna.pattern import Pattern, level_db, measure_pattern
from ccaa_opt.errors import InputError, check_choice
from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.problems.base import Problem, Scores
from ccaa_opt.problems.checks import POINTING, Check, Reading, column, limit_checks
from ccaa_opt.problems.costs import Cost, paper_cost
from ccaa_opt.problems.limits import LimitKeys, Limits
from ccaa_opt.threads import one_blas_thread

MAX_SKY_APERTURE = 160.0
"""In wavelengths. The directions of a search of the whole sky grow with its square."""
MAX_NULL_DIRECTIONS = 3_000_000

_NULL_SAMPLES_A_LOBE = 48
_ALL_OFF = "No field goes toward the look direction: the elements are off, or cancel."


@dataclass(frozen=True, eq=False)
class Assessment:
    """One design, measured exactly."""

    design: Design
    metrics: Metrics
    scores: Scores
    violations: tuple[str, ...]
    """A sentence for each limit that is not met."""
    extra: dict[str, float]


class ArrayProblem(Problem):
    """Lower the sidelobes of `array` in the region of `beam`, within limits.

    Without `max_fnbw_deg`, `max_hpbw_deg` or `mainlobe_deg`, the FNBW is held to the uniformly
    fed array's.
    """

    objective_names: tuple[str, ...] = ("sll_db",)
    varies_phase = False

    def __init__(
        self, array: Array, beam: Beam | None, own: dict[str, Any], keys: LimitKeys
    ) -> None:
        if not isinstance(array, Array) or not isinstance(beam, Beam | None):
            raise InputError("A problem takes an Array, and then a Beam.")
        for key in keys:
            check_choice("The keyword", key, [*own, *LimitKeys.__annotations__])
        self.array, self.beam = array, beam or Beam()
        given: dict[str, Any] = dict(keys)
        self.cost_name: str | None = given.pop("cost", None)
        limits = Limits(**given)
        self.options = {key: value for key, value in own.items() if value is not None}
        """The keywords that make this problem again."""
        self.options |= limits.to_spec() | ({"cost": self.cost_name} if self.cost_name else {})
        self.default_width = (
            limits.max_fnbw_deg is limits.max_hpbw_deg is limits.mainlobe_deg is None
        )
        self.limits = limits
        self._check_extent(array)
        if self.default_width and self.uniform.fnbw_deg is not None:
            # With room for the estimate's margin, so that the uniform feed itself is feasible.
            width = self.uniform.fnbw_deg + 2 * self._margin(self.uniform.fnbw_deg)
            self.limits = dataclasses.replace(limits, max_fnbw_deg=min(round(width, 5), 360.0))
        self._check_look_direction()
        if self.cost_name is not None:
            self.objective_names = ("cost",)
            self.ceiling = paper_cost(self.cost_name, self)[1]

    @abstractmethod
    def feeds(self, x: Floats) -> Floats | Complexes:
        """Return the elements' feeds (designs, elements), without steering."""

    @abstractmethod
    def design(self, x: ArrayLike) -> Design:
        """Return the design that one vector (variables,) stands for."""

    @abstractmethod
    def encode(self, design: Design) -> Floats:
        """Return the vector (variables,) that comes nearest to `design`."""

    @abstractmethod
    def estimate(self, x: Floats) -> Reading:
        """Read a checked batch (designs, variables) by the fast estimate."""

    def positions(self, x: Floats) -> Floats | None:
        """Return (designs, elements, 3) where the layout varies, and None where it is fixed."""
        return None

    @cached_property
    def uniform(self) -> Metrics:
        """The figures of the given array, uniformly fed."""
        return measure(Design.fed(self.array, self.beam), self.beam, self.limits.mainlobe_deg)

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        """The constraints, in the order of the scores' columns."""
        return tuple(self._checks())

    @cached_property
    def constraint_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(check.name for check in self.checks)

    @property
    def peaks_on_target(self) -> bool:
        """Whether every design peaks exactly in the look direction."""
        plain = isinstance(self.array.element, Isotropic)
        return plain and not self.varies_phase and not self.rounds_phases

    @cached_property
    def rounds_phases(self) -> bool:
        """Whether `phase_bits` changes any feed."""
        if self.limits.phase_bits is None:
            return False
        steering = self.array.steering(self.beam.direction)
        return self.varies_phase or not np.allclose(steering, 1.0, rtol=0, atol=1e-12)

    @property
    def margin_deg(self) -> float:
        """How far inside a width limit the estimate must stay."""
        return self._margin(self.limits.max_fnbw_deg or self.limits.max_hpbw_deg or 0.0)

    def replace(self, **changes: Any) -> Self:
        """Return this problem with other keywords. None removes a limit."""
        make: Any = type(self)
        problem: Self = make(self.array, self.beam, **(self.options | changes))
        return problem

    def to_spec(self) -> dict[str, Any]:
        """Return the tables of a spec that gives this problem without any file."""
        return {
            "array": self.array.to_spec(),
            "element": self.array.element.to_spec(),
            "beam": self.beam.to_spec(),
            "problem": {"kind": self.kind} | self.options,
        }

    def assess(self, x: ArrayLike) -> Assessment:
        """Measure one vector (variables,) exactly, and say which limits it misses."""
        key = self.as_batch(x).tobytes()
        if key not in self._assessed:
            if len(self._assessed) >= 32:
                del self._assessed[next(iter(self._assessed))]
            self._assessed[key] = self._assess(self.design(x))
        return self._assessed[key]

    @cached_property
    def _assessed(self) -> dict[bytes, Assessment]:
        return {}

    def _assess(self, design: Design) -> Assessment:
        with one_blas_thread():
            pattern = measure_pattern(design, self.beam, self.limits.mainlobe_deg)
            metrics = metrics_of(design, self.beam, pattern)
            reading = self._exact_reading(design, pattern)
        scores = self.scores(reading, exact=True)
        violations = [
            check.message.format(value=float(check.value(reading)[0]), limit=check.limit)
            for check, excess in zip(self.checks, scores.constraints[0], strict=True)
            if excess > 0
        ]
        extra = {name: float(values[0]) for name, values in reading.extra.items()}
        said = (_ALL_OFF,) if pattern.peak is None else tuple(violations)
        return Assessment(design, metrics, scores, said, extra)

    def evaluate_exactly(self, x: ArrayLike) -> Scores:
        each = [self.assess(row).scores for row in self.as_batch(x)]
        return Scores(
            np.vstack([s.objectives for s in each]), np.vstack([s.constraints for s in each])
        )

    def scores(self, reading: Reading, exact: bool = False) -> Scores:
        """Return the objective and the constraints of a reading."""
        constraints = np.empty((len(reading.figures), len(self.checks)))
        for i, check in enumerate(self.checks):
            constraints[:, i] = check.excess(reading, exact)
        return Scores(self._objective(reading)[:, None], constraints)

    def _score(self, x: Floats) -> Scores:
        return self.scores(self.estimate(x))

    @cached_property
    def _objective(self) -> Cost:
        return column(col.SLL) if self.cost_name is None else paper_cost(self.cost_name, self)[0]

    def _checks(self) -> Iterator[Check]:
        yield from limit_checks(self.limits, self.margin_deg)
        if not self.peaks_on_target:
            yield POINTING

    def _margin(self, width_deg: float) -> float:
        return width_deg * (1e-4 if is_single_cut(self.array, self.beam) else 5e-4)

    def _make_estimator(self, array: Array, groups: Groups | None = None) -> Estimator:
        return Estimator(
            array,
            self.beam,
            real=not (self.varies_phase or self.rounds_phases),
            groups=groups,
            mainlobe_deg=self.limits.mainlobe_deg,
            probes=self.null_directions(
                array, 24 if self.beam.region == "all" else _NULL_SAMPLES_A_LOBE
            ),
        )

    def null_directions(self, array: Array, a_lobe: float) -> list[Floats]:
        """Return unit vectors that cover each null, `a_lobe` to the width of a sidelobe.

        A solver crowds zeros into a narrow null, so the lobes there are narrower than the null.
        """
        return [
            null.directions(self.beam, min(_lobe_deg(array), null.width_deg or 1.0) / a_lobe)
            for null in self.limits.nulls
        ]

    def _exact_reading(self, design: Design, pattern: Pattern) -> Reading:
        def level(value: float | None) -> float:
            if pattern.peak is None:
                return col.NO_BEAM_DB
            return col.NO_SIDELOBE_DB if value is None else value

        row = np.empty(col.PROBES + len(self.limits.nulls))
        row[col.SLL] = level(pattern.sll_db)
        one = is_single_cut(design.array, self.beam)
        row[[col.SLL_LEFT, col.SLL_RIGHT]] = (
            [*map(level, pattern.sides_db)] if one else row[col.SLL]
        )
        row[col.FNBW] = pattern.fnbw_deg or col.NO_WIDTH_DEG
        row[col.HPBW] = pattern.hpbw_deg or col.NO_WIDTH_DEG
        row[col.POINTING] = pattern.pointing_deg or 0.0
        row[col.PROBES :] = col.NO_BEAM_DB
        if pattern.peak is not None:
            peak = abs(design.field_toward(pattern.peak[None])[0])
            for i, u in enumerate(self.null_directions(design.array, _NULL_SAMPLES_A_LOBE)):
                highest = np.abs(design.field_toward(u)).max()
                row[col.PROBES + i] = level(level_db((highest / peak) ** 2))
        feed = design.weights / design.array.steering(self.beam.direction)
        return Reading(row[None], lambda: feed[None], len(design.array))

    def _check_extent(self, array: Array) -> None:
        """Refuse a search whose directions would not fit in memory, if `array` is its largest."""
        if not is_single_cut(array, self.beam) and 2 * array.reach > MAX_SKY_APERTURE:
            raise InputError(
                f"An aperture of {2 * array.reach:.4g} wavelengths is over the limit of "
                f"{MAX_SKY_APERTURE:g} for a search in region 'all'. Check the lengths and the "
                "units, or use region = 'elevation' or 'azimuth'."
            )
        widest = np.sqrt(MAX_NULL_DIRECTIONS) * _lobe_deg(array) / _NULL_SAMPLES_A_LOBE
        width = float(np.linalg.norm([null.width_deg for null in self.limits.nulls]))
        if self.beam.region == "all" and width > widest:
            raise InputError(
                f"The nulls cover as much sky as one of width_deg = {width:.4g}, which is over the "
                f"limit of {widest:.4g} for this aperture. Narrow them, or use a single cut."
            )

    def _check_look_direction(self) -> None:
        look = self.beam.direction
        if not self.array.element.radiates_toward(look):
            raise InputError(
                f"The element radiates nothing toward theta_deg = {self.beam.theta_deg:g}, phi_deg "
                f"= {self.beam.phi_deg:g}. Point the beam elsewhere, or turn the element."
            )
        for i, null in enumerate(self.limits.nulls, start=1):
            centre = direction(*null.angles(self.beam))
            nearest = min(
                angle_deg(u, look) for u in null.directions(self.beam, 1 + null.width_deg / 8)
            )
            covers = angle_deg(centre, look) <= null.width_deg / 2 and self.beam.region == "all"
            if null.depth_db < -1 and (covers or nearest < 1e-6):
                raise InputError(
                    f"Null {i} of nulls and the beam contradict each other: the null covers the "
                    "look direction. Move it, or narrow its width_deg."
                )

    def __getstate__(self) -> dict[str, Any]:
        # What is cached can be large, holds closures, and is quick to make again.
        kind = type(self)
        return {
            name: value
            for name, value in vars(self).items()
            if name == "uniform" or not isinstance(getattr(kind, name, None), cached_property)
        }

    def __repr__(self) -> str:
        options = "".join(f", {key}={value!r}" for key, value in self.options.items())
        return f"{type(self).__name__}({self.array!r}, {self.beam!r}{options})"


def _lobe_deg(array: Array) -> float:
    """The width of the narrowest ordinary sidelobe."""
    return float(np.degrees(1 / (2 * max(array.reach, 1.0))))
