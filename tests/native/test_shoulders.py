import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.solvers.native import methods
from native.lines import THETA, levels_db, line

BEAM = co.Beam(35, 0, "elevation")


def sll_and_hpbw(result):
    level = levels_db(result)
    top, slope = level.argmax(), np.diff(level)
    before, after = np.flatnonzero(slope[:top] < 0), top + np.flatnonzero(slope[top:] > 0)
    left, right = before.max(initial=-1) + 1, after.min(initial=len(level))
    sidelobes = np.r_[level[:left], level[right + 1 :]]
    return sidelobes.max(initial=-150), np.ptp(THETA[level > -3.0103])


def test_with_only_an_hpbw_the_main_lobe_swallows_sidelobes():
    problem = co.AmplitudeProblem(line(14), BEAM, max_hpbw_deg=12.5)
    usual, search = co.solve(problem, "convex"), co.Search(problem, budget=None, seed=1)
    search.offer(usual.x)
    assert methods.shoulders(search, 1.0, 1.0)
    result = co.solve(problem, start=search.best, budget=1)
    sll, hpbw = sll_and_hpbw(result)
    assert hpbw <= 12.5 and sll < usual.objective - 6
    assert sll == pytest.approx(result.objective, abs=0.05)
    assert any("Shoulders" in each for each in result.warnings)
    assert not any("Shoulders" in each for each in usual.warnings)


@pytest.mark.parametrize(
    ("keys", "tried"),
    [
        ({"max_hpbw_deg": 20}, True),
        ({"max_fnbw_deg": 360}, True),
        ({"max_hpbw_deg": 20, "max_fnbw_deg": 60}, False),
        ({"max_hpbw_deg": 20, "amplitude_bits": 3}, False),
        ({}, False),
    ],
)
def test_they_are_tried_only_where_nothing_holds_the_minima(keys, tried):
    result = co.solve(co.AmplitudeProblem(line(8), BEAM, **keys), options={"effort": 0.1})
    assert result.feasible and ("shoulders" in result.notes[0]) == tried
