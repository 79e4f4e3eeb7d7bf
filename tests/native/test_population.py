import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.solvers.native.descent.population import Member, Population, StartMaker, explore
from ccaa_opt.solvers.native.effort import Effort
from ccaa_opt.work import SECOND
from native.lines import CUT, line


class Drawn(StartMaker):
    """Each start ends at `merit(rng, progress)`."""

    def __init__(self, merit, work):
        self.merit, self.work = merit, work

    def hop(self, population, progress, effort):
        effort.spend(self.work)
        return Member(self.merit(effort.search.rng, progress), np.zeros(1))


def share_spent(merit, starts=2000, **keys):
    search = co.Search(co.AmplitudeProblem(line(4), CUT), budget=None, seed=1)
    effort, population = Effort(search, SECOND), Population(12, 0.01, [Member(9.0, np.zeros(1))])
    list(explore(Drawn(merit, SECOND / starts), population, effort, None, **keys))
    return effort.progress


def alike(rng, progress):
    return rng.uniform(0, 0.3)


def test_starts_that_agree_and_gain_nothing_end_the_search():
    assert 0.3 < share_spent(alike, patience=0.3) < 0.4
    assert share_spent(alike) == 1


@pytest.mark.parametrize(
    ("merit", "starts"),
    [
        pytest.param(lambda rng, _: float(rng.integers(8)), 2000, id="minima far apart"),
        pytest.param(lambda rng, done: alike(rng, done) - done, 2000, id="still gaining"),
        pytest.param(alike, 90, id="few starts"),
    ],
)
def test_it_goes_on_otherwise(merit, starts):
    assert share_spent(merit, starts, patience=0.3) == 1
