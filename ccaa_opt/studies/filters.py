"""The exact evaluation of filters, as a result."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.filters.band import Band
from ccaa_opt.problems.filters.problem import FilterProblem
from ccaa_opt.problems.filters.refusals import band_warnings
from ccaa_opt.solvers.filter_result import FilterResult
from ccaa_opt.studies.analyze import measured_of
from ccaa_opt.studies.input_warnings import input_warnings


def filter_result(problem: FilterProblem, x: Floats, **run: Any) -> FilterResult:
    """Evaluate the taps `x`. `run` holds the fields of `Result` that describe the run."""
    response, nominal = problem.response(x), problem.at_design_frequency
    checks = tuple(each.check(response) for each in problem.requirements)
    measured = measured_of(nominal, nominal.assess_design(problem.design(x)))
    if problem.limits.min_white_noise_gain_db is None:
        default = f"min_white_noise_gain_db was not given, so it is {problem.least_gain_db:g} dB."
        run["notes"] = (default, *run.get("notes", ()))
    if not all(check.met for check in checks):
        run["notes"] = (*run.get("notes", ()), *_length_advice(problem.band))
    rows = zip(problem.requirements, checks, strict=True)
    return FilterResult(
        problem=problem,
        x=x,
        objective=problem.objective_of(response),
        violations=tuple(each.sentence(response) for each, check in rows if not check.met),
        measured=replace(measured, checks=checks),
        warnings=(*problem.array.warnings, *input_warnings(measured), *band_warnings(problem.band)),
        **run,
    )


def _length_advice(band: Band) -> Iterator[str]:
    """At 0 Hz all directions are alike, so filters must form the whole beam below the band."""
    if band.taps < (needed := math.ceil(2 * band.sample_rate_hz / band.hertz[0])):
        yield (
            f"Low levels at the bottom of the band need filters about two of its periods long, "
            f"which is about {needed} taps. These have {band.taps}. Use more taps, a lower sample "
            "rate or a higher band, or lower min_white_noise_gain_db."
        )
