"""The built-in kinds of problem: each names its variables, and their keywords."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Unpack

import numpy as np

from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.beam import Beam
from ccaa_opt.errors import InputError
from ccaa_opt.hooks import hookimpl
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.dual_mode import DualModeProblem
from ccaa_opt.problems.limits import LimitKeys
from ccaa_opt.problems.requirements.base import Requirement
from ccaa_opt.problems.requirements.counts import FewestActive, MostActive, MostElements
from ccaa_opt.problems.requirements.spacing import LeastSpacing
from ccaa_opt.problems.variables.feeds import Amplitudes, ComplexFeeds, Feeds, Phases
from ccaa_opt.problems.variables.positions import Positions
from ccaa_opt.problems.variables.rings import RingLayouts
from ccaa_opt.problems.variables.spacing import Gaps
from ccaa_opt.problems.variables.thinning import Switches


class _FeedProblem(ArrayProblem):
    _feeds: type[Feeds]

    def __init__(
        self,
        array: Array,
        beam: Beam | None = None,
        *,
        group: str = "element",
        **limits: Unpack[LimitKeys],
    ) -> None:
        super().__init__(array, beam, self._feeds, {"group": group}, limits)


class AmplitudeProblem(_FeedProblem):
    """Choose an amplitude from 0 to 1 for each element, or by `group` for each ring or subarray."""

    kind, _feeds = "amplitude", Amplitudes


class PhaseProblem(_FeedProblem):
    """Choose a phase for each element, ring or subarray: degrees, added to the steering phase."""

    kind, _feeds = "phase", Phases


class ComplexProblem(_FeedProblem):
    """Choose amplitudes and phases: all the amplitudes, then all the phases, in degrees."""

    kind, _feeds = "complex", ComplexFeeds


class ThinningProblem(ArrayProblem):
    """Switch elements, or rings, on and off. A variable of 0.5 or more is on.

    `active` is a count of elements, or a range [low, high]. A vector that misses it is mended: the
    highest variables are on. By ring it is a constraint instead. With `amplitude_range`, the
    variables from 0.5 to 1 stand for the amplitudes in that range.
    """

    kind = "thinning"
    variables: Switches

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
        own = {"group": group, "active": np.asarray(active).tolist()}
        own["amplitude_range"] = np.asarray(amplitude_range).tolist()
        super().__init__(array, beam, Switches, own, limits)

    def _requirements(self) -> Iterator[Requirement]:
        yield from super()._requirements()
        own, least = self.variables, self.limits.min_efficiency or 0.0
        if least > (most := own.active[1] / len(self.array)) + 1e-12:
            raise InputError(
                f"min_efficiency = {least:g} and active = {self.options['active']} contradict "
                f"each other: {own.active[1]} of {len(self.array)} elements give {most:.4g} "
                "at most."
            )
        if own.group != "element":
            yield from self._counts()

    def guarantees(self) -> Iterable[Requirement]:
        kept = self.variables.group == "element" and "active" in self.options
        return self._counts() if kept else ()

    def _counts(self) -> tuple[Requirement, ...]:
        fewest, most = self.variables.active
        return FewestActive(self, fewest), MostActive(self, most)


class SpacingProblem(ArrayProblem):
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
        super().__init__(array, beam, Gaps, own, limits)


class RingLayoutProblem(ArrayProblem):
    """Choose the radius and the count of each of the array's rings, and perhaps its amplitude.

    `max_radius` (default: the array's) and `min_spacing` (default: half a wavelength) are in the
    array's units. Every vector keeps both.
    """

    kind = "rings"
    variables: RingLayouts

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
        more = {"counts": counts, "amplitudes": bool(amplitudes)}
        super().__init__(array, beam, RingLayouts, own | more, limits)

    def _requirements(self) -> Iterator[Requirement]:
        yield from super()._requirements()
        if self.variables.max_elements is not None:
            yield MostElements(self, self.variables.max_elements)


class PositionProblem(ArrayProblem):
    """Place the array's elements freely: on its line, or in its plane.

    They stay within `max_radius` of the origin (default: the array's), or in a rectangle of `size`,
    and `min_spacing` apart (default: half a wavelength), all in the array's units. Every vector
    keeps these. With `symmetry`, the layout repeats so many times about the origin.
    """

    kind = "positions"
    variables: Positions

    def __init__(
        self,
        array: Array,
        beam: Beam | None = None,
        *,
        max_radius: float | None = None,
        size: Sequence[float] | None = None,
        min_spacing: float | None = None,
        symmetry: int | None = None,
        amplitudes: bool = False,
        **limits: Unpack[LimitKeys],
    ) -> None:
        own = {"max_radius": max_radius, "size": size, "min_spacing": min_spacing}
        more = {"symmetry": symmetry, "amplitudes": bool(amplitudes)}
        super().__init__(array, beam, Positions, own | more, limits)

    def guarantees(self) -> Iterable[Requirement]:
        return [LeastSpacing(self, self.variables.gap / self.array.scale.wavelengths)]


@hookimpl
def ccaa_opt_problems() -> list[type[ArrayProblem]]:
    """Offer the built-in kinds as any plugin would."""
    feeds: list[type[ArrayProblem]] = [
        AmplitudeProblem,
        PhaseProblem,
        ComplexProblem,
        ThinningProblem,
    ]
    return [*feeds, SpacingProblem, RingLayoutProblem, PositionProblem, DualModeProblem]
