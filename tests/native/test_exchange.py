import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linprog

from ccaa_opt.solvers.native.socp.simplex import Vertex

NO_CONES = np.empty((0, 3, 13))


@pytest.mark.parametrize("seed", range(5))
def test_a_linear_program_has_the_optimum_of_highs(seed):
    rng = np.random.default_rng(seed)
    cost, rows = rng.random(12), rng.normal(size=(60, 12))
    planes = np.c_[rows, rng.random(60) - rows @ (3 * rng.random(12))]
    found = Vertex.origin(cost).climbed(planes, NO_CONES, 1e-9)
    assert found.solved
    assert cost @ found.x == pytest.approx(linprog(cost, -rows, planes[:, -1]).fun, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_complex_minimax_has_the_optimum_of_a_cone_solver(seed):
    terms = np.exp(2j * np.pi * np.random.default_rng(seed).random((40, 11)))
    cones = np.zeros((40, 3, 13))
    cones[:, 0, 11], cones[:, 1, :11], cones[:, 2, :11] = 1, terms.real, terms.imag
    total = np.r_[np.ones(11), 0, -1][None]
    found = Vertex.origin(np.eye(12)[11]).climbed(total, cones, 1e-7)
    w = cp.Variable(11, nonneg=True)
    best = cp.Problem(cp.Minimize(cp.max(cp.abs(terms @ w))), [cp.sum(w) == 1]).solve()
    assert found.x[11] == pytest.approx(best, rel=1e-5)


def test_a_program_without_a_feasible_point_gives_the_proof():
    planes = np.array([np.r_[np.ones(12), -2], np.r_[-np.ones(12), 1]])
    found = Vertex.origin(np.ones(12)).climbed(planes, NO_CONES, 1e-9)
    assert not found.solved
    assert (found.ray[:-1] <= 1e-12).all() and found.ray[-1] < 0
