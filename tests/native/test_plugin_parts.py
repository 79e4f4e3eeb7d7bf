"""A plugin's copy of a built-in limit, objective or kind of variable must do as well as it."""

import numpy as np
import pytest

import ccaa_opt as co
from native import oracle
from native.lines import CUT, line

ALONE = {"evolve": False}


def solved(kind, limit=None, value=None, objective=None, count=40, **keys):
    """Solve with a limit or an objective that no registry knows."""

    class Problem(kind):
        default_objective = objective or kind.default_objective

        def _requirements(self):
            yield from super()._requirements()
            if limit is not None:
                yield limit(self, value)

    result = co.solve(Problem(line(count), CUT, **keys), options=ALONE)
    assert result.feasible
    return result


class Efficiency(co.Requirement):
    key = "min_my_efficiency"

    def value(self, reading):
        return reading.efficiency


class Directivity(co.Requirement):
    key = "min_my_directivity_dbi"

    def value(self, reading):
        return reading.directivity_dbi


class Step(co.Requirement):
    key = "max_step"

    def value(self, reading):
        amplitudes = np.abs(reading.feeds)
        return np.abs(np.diff(amplitudes)).max(axis=1) / amplitudes.max(axis=1)


class StatedEfficiency(Efficiency):
    def constrain(self, form):
        count = len(self.problem.array)
        norm = np.sqrt(count * self.limit) * np.eye(count)
        return form.above(self.problem.beam.direction, 0.0, norm)


class StatedDirectivity(Directivity):
    def constrain(self, form):
        return form.above(self.problem.beam.direction, self.limit, "power")


class StatedStep(Step):
    def constrain(self, form):
        steps = np.diff(np.eye(len(self.problem.array)), axis=0)
        return form.linear(np.vstack([steps, -steps]), self.limit)


@pytest.mark.parametrize(
    ("limit", "key", "value", "within_db"),
    [
        (StatedEfficiency, "min_efficiency", 0.9, 0.05),
        (StatedDirectivity, "min_directivity_dbi", 15.6, 0.05),
        (Efficiency, "min_efficiency", 0.9, 0.5),
        (Directivity, "min_directivity_dbi", 15.6, 0.5),
    ],
)
def test_a_copy_of_a_limit_does_as_well(limit, key, value, within_db):
    built_in = solved(co.AmplitudeProblem, max_fnbw_deg=9, **{key: value})
    copy = solved(co.AmplitudeProblem, limit, value, max_fnbw_deg=9)
    assert copy.objective == pytest.approx(built_in.objective, abs=within_db)


@pytest.mark.parametrize(("limit", "within_db"), [(StatedStep, 0.1), (Step, 0.5)])
def test_a_cap_on_the_step_between_neighbours_reaches_the_oracle(limit, within_db):
    best_db = oracle.best_sll_db(*oracle.line_terms(40), 11, step=0.06, samples=200)
    result = solved(co.AmplitudeProblem, limit, 0.06, max_fnbw_deg=11)
    assert result.objective < best_db + within_db
    assert best_db > solved(co.AmplitudeProblem, max_fnbw_deg=11).objective + 1


def test_a_plugin_states_an_objective():
    class MostDirectivity(co.Requirement):
        name, frees_width = "my-directivity", True

        def value(self, reading):
            return -reading.directivity_dbi

        def minimise(self, form):
            return form.raising(self.problem.beam.direction)

    built_in = co.AmplitudeProblem(line(40), CUT, objective="directivity", max_sll_db=-30)
    copy = solved(co.AmplitudeProblem, objective=MostDirectivity, max_sll_db=-30)
    assert copy.objective == pytest.approx(co.solve(built_in).objective, abs=0.01)


def own_variables(bounds, feeds):
    class Own(co.Variables):
        @property
        def bounds(self):
            return bounds

        def feeds(self, x):
            return feeds(x)

    class Problem(co.ArrayProblem):
        kind = "own"

        def __init__(self, array, beam=None, **limits):
            super().__init__(array, beam, Own, {}, limits)

    return Problem


@pytest.mark.parametrize(
    ("kind", "ends", "feeds", "within_db"),
    [
        (co.AmplitudeProblem, (0, 1), lambda x: x, 0.02),
        (co.AmplitudeProblem, (-60, 0), lambda x: 10 ** (x / 20), 0.05),
        (co.ThinningProblem, (0, 1), lambda x: (x >= 0.5) * 1.0, 0.5),
        (co.PhaseProblem, (-180, 180), lambda x: np.exp(1j * np.radians(x)), 0.5),
    ],
)
def test_a_copy_of_a_kind_of_variable_does_as_well(kind, ends, feeds, within_db):
    copy = own_variables(tuple(np.full(30, float(end)) for end in ends), feeds)
    results = (
        co.solve(each(line(30), CUT, max_fnbw_deg=10), options=ALONE | {"effort": 0.2})
        for each in (kind, copy)
    )
    built_in, own = results
    assert own.feasible and own.objective < built_in.objective + within_db


def test_a_wrong_shape_names_the_method_and_the_shape_that_it_needs():
    with pytest.raises(co.InputError, match=r"Own.feeds must .* \(3, 8\) .* shape \(3, 7\)"):
        own_variables((np.zeros(7), np.ones(7)), lambda x: x)(line(8))

    class Unreduced(Step):
        def value(self, reading):
            return np.abs(np.diff(reading.feeds))

    class Forgetful(Step):
        def constrain(self, form):
            form.linear(np.eye(8), 1.0)

    class Short(Step):
        def constrain(self, form):
            return form.linear(np.eye(7), 1.0)

    faults = {Unreduced: "one real number for each", Forgetful: "return a form", Short: "rows, 8"}
    for limit, words in faults.items():
        with pytest.raises((co.InputError, co.SolverError), match=words):
            solved(co.AmplitudeProblem, limit, 0.1, count=8)
