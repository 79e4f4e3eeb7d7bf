"""The genetic algorithms against the papers' steps, written out one gene at a time."""

import math

from ccaa_opt_papers import RGA, BinaryGA
from papers.replay import AXES, LOWER, UPPER, Replay, cost


def cross(run, pairs, probability):
    cuts = run.rng.integers(len(pairs[0][0]) + 1, size=(2, len(pairs)))
    children = []
    for k, (first, second) in enumerate(pairs):
        left, right = sorted(cuts[:, k])
        crossed = first[:left] + second[left:right] + first[right:]
        children.append(crossed if run.rng.random() < probability else list(first))
    return children


def test_rga_breeds_from_the_best_three_tenths():
    run = Replay(RGA(population=10, mutation=0.2))
    x = run.sample(10)
    run.score(x)
    for _ in range(8):
        clones = [string for i, string in enumerate(x) if string in x[:i]]
        distinct = [string for i, string in enumerate(x) if string not in x[:i]]
        elite = (sorted(distinct, key=cost) + sorted(clones, key=cost))[:3]
        mates = run.rng.integers(3, size=7)
        children = cross(run, [(elite[k % 3], elite[mates[k]]) for k in range(7)], 0.8)
        for child, rand in zip(children, run.rng.random((7, 3)), strict=True):
            for d in AXES:
                if rand[d] < 0.2:
                    child[d] = run.rng.uniform(LOWER[d], UPPER[d])
        run.score(children)
        x = elite + children


def test_binary_ga_selects_crosses_and_flips():
    def weight(bits):
        return sum(bit * math.cos(2 * d) for d, bit in enumerate(bits))

    solver = BinaryGA(population=8, tournament=3, crossover=0.7, mutation=0.1)
    run = Replay(solver, f=weight, switches=12)
    x = [[int(u >= 0.5) for u in row] for row in run.sample(8)]
    run.score(x)
    for _ in range(8):
        x.sort(key=weight)
        rivals = run.rng.integers(8, size=(3, 2, 7))
        pairs = [
            [min((x[i] for i in rivals[:, parent, k]), key=weight) for parent in (0, 1)]
            for k in range(7)
        ]
        children = [
            [1 - bit if run.rng.random() < 0.1 else bit for bit in child]
            for child in cross(run, pairs, 0.7)
        ]
        run.score(children)
        x = [x[0], *children]
