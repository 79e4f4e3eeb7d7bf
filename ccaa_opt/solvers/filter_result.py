"""The outcome of a run that designed filters."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

from ccaa_opt import late
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.filters.figures import band_figures
from ccaa_opt.problems.filters.problem import FilterProblem
from ccaa_opt.signatures import presented
from ccaa_opt.solvers.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@presented("plot")
@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FilterResult(Result):
    """The result of a `FilterProblem`.

    `taps`, `filters` and `requirements` describe the whole band. `design`, `metrics` and
    `pattern_db` are those of the filters' weights at the array's `frequency_hz`.
    """

    problem: FilterProblem
    known_figures: Mapping[str, Any] | None = None
    """The value of `filters`, if it is already known. Finding it takes about a second."""

    @property
    def taps(self) -> Floats:
        """The filters, (elements, taps). The beam is the sum of their outputs."""
        return self.problem.filters(self.x).taps

    @cached_property
    def filters(self) -> Mapping[str, Any]:
        """The delay, the figures over the band, and `curves` and `widths` against frequency.

        `delay_and_sum` has the same figures for that beamformer, and `in_16_bits` has those of the
        taps as the C header rounds them.
        """
        return self.known_figures or band_figures(self.problem, self.x)

    def plot(self) -> "Figure":
        """Draw the level against angle and frequency, and the figures against frequency."""
        return cast("Figure", late.call("plot_filters", self))
