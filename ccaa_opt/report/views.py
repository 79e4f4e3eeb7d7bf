"""What is drawn of a result, apart from the library that draws it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ccaa_opt.antenna.beam import Beam
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.geometry import angle_deg, direction
from ccaa_opt.ndarrays import Floats
from ccaa_opt.report.sky import Sky, sample_sky
from ccaa_opt.report.traces import Trace, cut_trace, difference_trace, region_trace
from ccaa_opt.solvers.result import Measured, Result

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#9aa0a6"


@dataclass(frozen=True, eq=False)
class Curve:
    """A trace, with its entry in the legend."""

    trace: Trace
    label: str
    colour: str


@dataclass(frozen=True, eq=False)
class CutView:
    """The curves of one cut, and what is marked on them."""

    title: str
    curves: tuple[Curve, ...]
    """The uniformly fed array's, then the design's, and then any difference feed's."""
    sll_db: float | None
    floor_db: float
    nulls: tuple[tuple[float, float, float], ...] = ()
    """The angle, the full width and the depth of each null that was asked for in this cut."""

    @property
    def trace(self) -> Trace:
        """The design's own trace."""
        return self.curves[1].trace

    @property
    def top_db(self) -> float:
        """A level just above every curve."""
        return max(0.0, *(float(curve.trace.level_db.max()) for curve in self.curves)) + 3


@dataclass(frozen=True, eq=False)
class PatternViews:
    """The patterns of one design. Each is sampled on first use."""

    measured: Measured

    @cached_property
    def cuts(self) -> tuple[CutView, ...]:
        """The optimised region's cut, and for a dual-mode design the elevation cut as well."""
        design, problem = self.measured.design, self.measured.problem
        beam, mainlobe_deg = problem.beam, problem.limits.mainlobe_deg
        uniform = Design.fed(problem.array, beam)
        sll_db, extra = self.measured.metrics.sll_db, self.measured.extra
        name = "Optimised" if design.difference is None else "Sum"
        before, after = (region_trace(each, beam, mainlobe_deg) for each in (uniform, design))
        curves = [
            Curve(before, _label("Uniform", problem.uniform.sll_db), GREY),
            Curve(after, _label(name, sll_db), BLUE),
        ]
        if (difference := difference_trace(design, beam)) is not None:
            curves.append(
                Curve(difference, _label("Difference", extra.get("difference_sll_db")), ORANGE)
            )
        nulls = tuple(self._nulls_in_cut(after))
        floor = floor_db(sll_db, *(depth + 10 for *_, depth in nulls))
        views = [CutView(_cut_title(design, beam), tuple(curves), sll_db, floor, nulls)]
        if (circle := getattr(problem, "elevation", None)) is not None:
            upright = Beam(beam.theta_deg, beam.phi_deg, "elevation")
            before, after = (cut_trace(each, upright, circle) for each in (uniform, design))
            level = extra.get("elevation_sll_db") if after.sidelobe_at else None
            pair = (
                Curve(
                    before, _label("Uniform", before.sidelobe_at and before.sidelobe_at[1]), GREY
                ),
                Curve(after, _label(name, level), BLUE),
            )
            views.append(CutView(_cut_title(design, upright), pair, level, floor_db(level)))
        return tuple(views)

    @cached_property
    def sky(self) -> Sky:
        """The design's pattern in every direction."""
        return sample_sky(self.measured.design, self.measured.problem.beam)

    @cached_property
    def worst_sidelobe(self) -> Floats | None:
        """The unit vector of the highest sidelobe in the whole sky."""
        beam = self.measured.problem.beam
        if beam.region == "all":
            return self.cuts[0].trace.sidelobe
        everywhere = Beam(beam.theta_deg, beam.phi_deg, "all", beam.half_space)
        return region_trace(self.measured.design, everywhere).sidelobe

    @property
    def sky_floor_db(self) -> float:
        """The level at which the colours of the sky end."""
        return floor_db(self.measured.overall.sll_db, self.measured.metrics.sll_db, below=15)

    @property
    def sky_marks(self) -> list[tuple[str, Floats]]:
        """The label and the unit vector of the worst sidelobe, and of each null asked for."""
        problem, level = self.measured.problem, self.measured.overall.sll_db
        marks = [("Null", direction(*null.angles(problem.beam))) for null in problem.limits.nulls]
        if level is not None and self.worst_sidelobe is not None:
            marks.insert(0, (_label("Worst sidelobe", level), self.worst_sidelobe))
        return marks

    def _nulls_in_cut(self, trace: Trace) -> list[tuple[float, float, float]]:
        beam = self.measured.problem.beam
        found = []
        for null in self.measured.problem.limits.nulls:
            u = direction(*null.angles(beam))
            turn = trace.turn_to(u)
            if angle_deg(trace.cut.directions(np.radians([turn]))[0, 0], u) < 0.01:
                found.append((trace.look_deg + turn, null.width_deg, null.depth_db))
        return found


@dataclass(frozen=True, eq=False)
class Convergence:
    """The best objective so far against evaluations, up to the end of the run."""

    evaluations: Floats
    objective: Floats
    feasible_from: int
    """The first entry that keeps the limits, or the count of entries if none does."""
    label: str

    @classmethod
    def of(cls, result: Result) -> "Convergence":
        """Read the history of `result`."""
        steps = list(result.history) or [(1, result.objective, result.feasible)]
        steps.append((max(result.evaluations, steps[-1][0]), *steps[-1][1:]))
        spent, objective, feasible = np.array(steps, dtype=np.float64).T
        name = result.problem.objective_names[0]
        label = {"sll_db": "Best SLL (dB)", "score_db": "Best score (dB)"}.get(name, f"Best {name}")
        return cls(spent, objective, int(np.argmax(np.r_[feasible, 1.0])), label)

    @property
    def logarithmic(self) -> bool:
        """Whether the objective falls through so many decades that it needs a log scale."""
        return bool(0 < 1e3 * self.objective.min() < self.objective.max())


def headline(result: Result) -> str:
    """Return one line that says what was run, and whether it kept the limits."""
    missed = "" if result.feasible else ": limits not met"
    return (
        f"{result.problem.kind.capitalize()} problem, solved by {result.solver} (seed "
        f"{result.seed}, {result.evaluations:,} evaluations){missed}"
    )


def floor_db(*levels: float | None, below: float = 20) -> float:
    """Return a round level, `below` the lowest of `levels`, at which a plot may end."""
    lowest = min((level for level in levels if level is not None), default=0.0)
    return float(np.clip(10 * math.floor((lowest - below) / 10), -160, -30))


def level_text(level_db: float) -> str:
    """Return a level with its unit and a typographic minus."""
    return f"{round(level_db, 2) + 0.0:.2f} dB".replace("-", "\N{MINUS SIGN}")


def _label(name: str, sll_db: float | None) -> str:
    return name if sll_db is None else f"{name}, {level_text(sll_db)}"


def _cut_title(design: Design, beam: Beam) -> str:
    if beam.region == "azimuth":
        return f"Azimuth cut at θ = {beam.theta_deg:g}°"
    if beam.region == "elevation":
        return f"Elevation cut at φ = {beam.phi_deg:g}°"
    return "Cut along the line" if design.array.is_plain_line else "Worst cut through the beam"
