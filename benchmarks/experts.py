"""Whole jobs beside the ten lines of cvxpy or FINUFFT that an expert would write.

Both sides get one thread and a warm start of their libraries. Our times hold the problem's making,
the exact measurement and the bound. Usage: python benchmarks/experts.py [PATTERN]
"""

import re
import sys
import time

import cvxpy as cp
import finufft
import numpy as np
from scipy.optimize import linprog
from scipy.special import j0
from threadpoolctl import threadpool_limits
from timing import concentric

import ccaa_opt as co
from ccaa_opt.solvers.native.socp.simplex import Vertex

REPEATS = 5


def minimax(matrix, null_at_the_edge=False):
    weights = cp.Variable(matrix.shape[1], nonneg=True)
    limits = [cp.sum(weights) == 1] + ([matrix[0] @ weights <= 0] if null_at_the_edge else [])
    program = cp.Problem(cp.Minimize(cp.max(cp.abs(matrix @ weights))), limits)
    return 20 * np.log10(program.solve(solver=cp.CLARABEL, max_threads=1))


def line_script():
    u = np.sin(np.radians(np.linspace(3, 90, 1600)))
    return minimax(np.exp(1j * np.pi * np.outer(u, np.arange(100) - 49.5)))


def line():
    return solved(co.AmplitudeProblem(co.Array.linear(100, 0.5), mainlobe_deg=6))


def rings_script():
    radii = 0.5 * np.arange(65)
    u = np.linspace(np.sin(np.radians(1.5)), 1, 1536)
    return minimax(j0(2 * np.pi * np.outer(u, radii)), null_at_the_edge=True)


def rings():
    return solved(co.AmplitudeProblem(concentric(64), group="ring", max_fnbw_deg=3))


def solved(problem):
    result = co.solve(problem)
    assert result.feasible and result.bound_db is not None
    return result.overall.sll_db


def analysis_script(array, side=2832):
    x, y = (4 * np.pi / side * array.positions[:, :2].T).copy()
    field = finufft.nufft2d1(x, y, np.ones(len(x), complex), (side, side), eps=1e-6, nthreads=1)
    u = np.linspace(-1, 1, side, endpoint=False)
    radius = np.hypot(u[:, None], u)
    return 20 * np.log10(np.abs(field[(radius > 0.61 / 88.5) & (radius <= 1)]).max() / len(x))


def linear_program():
    """Return the rings' program as HiGHS and as the exchange method solve it."""
    matrix = 100 * j0(2 * np.pi * np.outer(np.linspace(0.026, 1, 670), 0.5 * np.arange(65)))
    level, cost = np.ones((len(matrix), 1)), np.eye(66)[-1]
    rows = np.block([[matrix, level], [-matrix, level], [1 - cost]])
    constant = -np.eye(len(rows))[-1]
    planes, cones = np.c_[rows, constant], np.empty((0, 3, 67))
    return (
        lambda: 20 * np.log10(linprog(cost, -rows, constant, method="highs-ds").fun / 100),
        lambda: 20 * np.log10(Vertex.origin(cost).climbed(planes, cones, 1e-6).x[-1] / 100),
    )


def jobs():
    yield "One linear program, beside HiGHS", *linear_program()
    yield "Line of 100", line_script, line
    yield "64 ring weights", rings_script, rings
    array = concentric(177)
    yield (
        "Analysis of 177 rings",
        lambda: analysis_script(array),
        lambda: co.analyze(array).overall.sll_db,
    )


def timed(function):
    began = time.process_time()
    return function(), time.process_time() - began


def main(pattern=""):
    print("| Job | Script (s) | Its level (dB) | ccaa-opt (s) | Its level (dB) | Ratio |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, *sides in jobs():
        if re.search(pattern, name):
            runs = [[timed(side) for side in sides] for _ in range(REPEATS)]
            (theirs, script), (ours, own) = np.min(runs, axis=0)
            print(f"| {name} | {script:.2f} | {theirs:.2f} | {own:.2f} | {ours:.2f} ", end="")
            print(f"| {own / script:.2f} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*sys.argv[1:])
