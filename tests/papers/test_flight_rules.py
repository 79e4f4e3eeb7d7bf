"""Fireflies, bats and cuckoos against their rules, written out one number at a time."""

import math

from ccaa_opt_papers import Bat, Cuckoo, Firefly, RandomSearch
from papers.replay import AXES, SPAN, Replay, clip, cost

N = 8


def test_a_firefly_moves_toward_each_brighter_one():
    run = Replay(Firefly(population=N, beta0=0.6, gamma=3, alpha=0.4, alpha_decay=0.1))
    x = run.sample(N)
    for _ in range(6):
        run.score(x)
        old, x = sorted(x, key=cost), []
        for firefly in old:
            new = firefly
            for other in reversed(old):
                if cost(other) < cost(firefly):
                    r2 = sum(((other[d] - new[d]) / SPAN[d]) ** 2 for d in AXES) / 3
                    new = [new[d] + 0.6 * math.exp(-3 * r2) * (other[d] - new[d]) for d in AXES]
            alpha = 0.4 * 0.1**run.progress
            x.append(clip([new[d] + alpha * SPAN[d] * (run.rng.random() - 0.5) for d in AXES]))


def test_equally_bright_fireflies_do_not_attract():
    first, second = Replay(Firefly(alpha=0), f=lambda _: 1.0).batches[:2]
    assert first.tolist() == second.tolist()


def test_bats_fly_walk_and_grow_quiet():
    options = {"max_frequency": 1.5, "loudness": 0.8, "pulse_rate": 0.9, "alpha": 0.7, "gamma": 0.5}
    run = Replay(Bat(population=N, walk=0.2, walk_decay=0.5, **options))
    x = run.sample(N)
    run.score(x)
    v, loudness, rate, flights = [[0.0] * 3 for _ in x], [0.8] * N, [0.0] * N, 0
    for t in range(1, 15):
        best, new = run.best, []
        beta, eps, rand = run.rng.random(N), run.rng.uniform(-1, 1, (N, 3)), run.rng.random(N)
        walk = 0.2 * 0.5**run.progress * sum(loudness) / N
        for i in range(N):
            for d in AXES:
                v[i][d] = min(max(v[i][d] + 1.5 * beta[i] * (best[d] - x[i][d]), -SPAN[d]), SPAN[d])
            if rand[i] > rate[i]:
                new.append(clip([best[d] + walk * SPAN[d] * eps[i][d] for d in AXES]))
            else:
                new.append(clip([x[i][d] + v[i][d] for d in AXES]))
                flights += 1
        for i, f in enumerate(run.score(new)):
            if run.rng.random() < loudness[i] and f < cost(best):
                x[i], loudness[i] = new[i], 0.7 * loudness[i]
                rate[i] = 0.9 * (1 - math.exp(-0.5 * t))
    assert flights


def test_cuckoos_lay_in_random_nests_and_the_worst_are_rebuilt():
    sigma_u = 0.6965745025577  # Mantegna's scale for an exponent of 3/2.
    run = Replay(Cuckoo(population=N, abandon=0.25, step=0.1, step_decay=0.2))

    def fly(origins):
        step = 0.1 * 0.2**run.progress
        u, v = run.rng.standard_normal((2, len(origins), 3))
        ends = [
            clip(
                [x[d] + step * SPAN[d] * sigma_u * u[k, d] / abs(v[k, d]) ** (2 / 3) for d in AXES]
            )
            for k, x in enumerate(origins)
        ]
        run.score(ends)
        return ends

    nests = run.sample(N)
    run.score(nests)
    for _ in range(8):
        for egg, j in zip(fly(nests), run.rng.integers(N, size=N), strict=True):
            if cost(egg) < cost(nests[j]):
                nests[j] = egg
        nests = sorted(nests, key=cost)[:6]
        nests += fly([nests[k] for k in run.rng.integers(6, size=2)])


def test_random_search_draws_every_design_anew():
    run = Replay(RandomSearch(population=N))
    for _ in range(3):
        run.score(run.sample(N))
