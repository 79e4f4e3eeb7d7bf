"""The swarms' moves against the papers' equations, written out one number at a time."""

import math

import pytest

import ccaa_opt as co
from ccaa_opt_papers import IPSO, NPSO, PSO, BinaryPSO
from papers.replay import AXES, LOWER, SPAN, UPPER, Replay, clip, cost

N = 6
LARGEST = [1.0, 4.0, 1.0]
"""Each variable's largest coordinate, or its range where that is less."""


def equation_5(w, c1, c2):
    def velocity(r, v, s, pbest, gbest, pworst, progress):
        return w(progress) * v + c1 * r[0] * (pbest - s) + c2 * r[1] * (gbest - s)

    return velocity


def equation_7(r, v, s, pbest, gbest, pworst, progress, c1=1.5, c2=1.5):
    r1, r2, r3 = r
    sign = -1 if r3 <= 0.05 else 1
    return r2 * sign * v + (1 - r2) * c1 * r1 * (pbest - s) + (1 - r2) * c2 * (1 - r1) * (gbest - s)


def equation_9(r, v, s, pbest, gbest, pworst, progress):
    push = (1 - r[1]) * 1.5 * r[0] * (s - pworst)
    return equation_7(r, v, s, pbest, gbest, pworst, progress) + push


def fly(solver, velocity, randoms, limit, boundary, draws, scale=SPAN):
    """Check ten iterations, and return how often a particle met a wall."""
    run, walls = Replay(solver), 0
    s = run.sample(N)
    v = [[u[d] * limit * scale[d] for d in AXES] for u in run.rng.uniform(-1, 1, (N, 3))]
    run.score(s)
    visited = [[list(x)] for x in s]
    for _ in range(10):
        pbest, pworst = ([pick(path, key=cost) for path in visited] for pick in (min, max))
        r = run.rng.random((randoms, N, 3 if draws == "component" else 1))
        for i in range(N):
            for d in AXES:
                state = v[i][d], s[i][d], pbest[i][d], run.best[d], pworst[i][d], run.progress
                free = velocity(r[:, i, d if draws == "component" else 0], *state)
                v[i][d] = min(max(free, -limit * scale[d]), limit * scale[d])
                s[i][d] += v[i][d]
                if LOWER[d] <= s[i][d] <= UPPER[d]:
                    continue
                walls += 1
                wall = LOWER[d] if s[i][d] < LOWER[d] else UPPER[d]
                s[i][d], v[i][d] = {
                    "clip": (wall, v[i][d]),
                    "absorb": (wall, 0),
                    "reflect": (wall - (s[i][d] - wall), -v[i][d]),
                    "invisible": (s[i][d], v[i][d]),
                }[boundary]
        inside = [i for i in range(N) if s[i] == clip(s[i])]
        if not inside:
            s, inside = [clip(x) for x in s], range(N)
        run.score([s[i] for i in inside])
        for i in inside:
            visited[i].append(list(s[i]))
    return walls


def test_pso_follows_equation_5_with_the_published_values():
    rule = equation_5(lambda progress: 0.9 - 0.5 * progress, 2, 2)
    fly(PSO(population=N), rule, 2, 0.2, "invisible", "component", LARGEST)


def test_pso_takes_its_options():
    solver = PSO(population=N, c1=0.7, c2=1.9, w_start=0.8, w_end=0.6, boundary="clip")
    rule = equation_5(lambda progress: 0.8 - 0.2 * progress, 0.7, 1.9)
    fly(solver, rule, 2, 0.2, "clip", "component", LARGEST)


@pytest.mark.parametrize("draws", ["component", "particle"])
@pytest.mark.parametrize("boundary", ["clip", "absorb", "reflect", "invisible"])
@pytest.mark.parametrize(("kind", "rule"), [(IPSO, equation_7), (NPSO, equation_9)])
def test_ipso_and_npso_follow_equations_7_and_9(kind, rule, boundary, draws):
    solver = kind(population=N, max_velocity=0.5, boundary=boundary, draws=draws)
    assert fly(solver, rule, 3, 0.5, boundary, draws)


def test_npso_without_its_push_is_ipso():
    solver = NPSO(population=N, c_worst=0, c1=0.6, c2=2.2)
    fly(solver, lambda *state: equation_7(*state, 0.6, 2.2), 3, 0.4, "reflect", "particle")


def test_npso_without_its_push_and_with_the_settings_of_ipso_makes_the_same_run():
    problem = co.FunctionProblem(lambda x: (x**2).sum(axis=1), [-1.0] * 5, 2)
    names = "ipso", "npso(c_worst=0, max_velocity=0.2, draws=component)", "npso(c_worst=0)"
    ipso, alike, own_defaults = (co.solve(problem, name, budget=600).history for name in names)
    assert ipso == alike != own_defaults


def test_binary_pso_turns_velocities_into_odds():
    def weight(bits):
        return sum(bit * math.sin(3 * d + 1) for d, bit in enumerate(bits))

    run = Replay(BinaryPSO(population=N, w=0.9, max_velocity=2), f=weight, switches=8)
    s = [[int(u >= 0.5) for u in row] for row in run.sample(N)]
    v = run.rng.uniform(-2, 2, (N, 8)).tolist()
    run.score(s)
    pbest, rule = [list(x) for x in s], equation_5(lambda _: 0.9, 1.5, 1.5)
    for _ in range(10):
        r = run.rng.random((3, N, 8))
        for i in range(N):
            for d in range(8):
                free = rule(r[:, i, d], v[i][d], s[i][d], pbest[i][d], run.best[d], None, None)
                v[i][d] = min(max(free, -2), 2)
                s[i][d] = int(r[2, i, d] < 1 / (1 + math.exp(-v[i][d])))
        run.score(s)
        pbest = [min(old, list(new), key=weight) for old, new in zip(pbest, s, strict=True)]
