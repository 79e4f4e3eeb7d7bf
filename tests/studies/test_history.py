"""A run's history depends on the designs that it scored, and not on how they were batched."""

from dataclasses import dataclass

import numpy as np
import pytest

import ccaa_opt as co

DESIGNS = np.random.default_rng(3).random((600, 4))


@dataclass(frozen=True)
class Replay(co.Solver):
    batch: int = 1

    def run(self, search):
        for first in range(0, len(DESIGNS), self.batch):
            search.evaluate(DESIGNS[first : first + self.batch])


@pytest.mark.parametrize("batch", [1, 7, 120, 600])
def test_every_improvement_is_recorded_at_its_own_evaluation(batch):
    problem = co.FunctionProblem(
        lambda x: x.sum(axis=1), np.zeros(4), 1, constraints=lambda x: 0.9 - x[:, :1]
    )
    expected, best = [], (np.inf, np.inf)
    for number, x in enumerate(DESIGNS, start=1):
        merit = (max(0.9 - x[0], 0.0), x.sum())
        if merit < best:
            best = merit
            expected.append((number, pytest.approx(x.sum()), merit[0] == 0))
    assert {feasible for _, _, feasible in expected} == {False, True}
    assert list(co.solve(problem, Replay(batch), budget=600).history) == expected
