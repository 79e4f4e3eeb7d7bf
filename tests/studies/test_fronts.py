import csv
import json
import signal
from itertools import permutations

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.studies.pareto.archive import knee_of, spread_out
from studies.toys import SPEC, Logged, chebyshev_sll_db, line


def assert_is_a_front(front):
    signs = [objective.sign for objective in front.objectives]
    assert not any((a <= b).all() for a, b in permutations(front.values * signs, 2))
    for point, values in zip(front, front.values, strict=True):
        metrics = co.measure(point.design, point.problem.beam)
        assert point.feasible
        assert [getattr(metrics, each.key) for each in front.objectives] == pytest.approx(values)


@pytest.fixture(scope="module")
def front():
    return co.pareto(line(), fnbw_deg=(24, 40), budget=6000, points=12)


def test_nsga2_comes_near_to_chebyshev_and_never_beats_it(front):
    sll, fnbw = front.values.T
    above = sll - chebyshev_sll_db(10, fnbw)
    assert_is_a_front(front)
    assert (len(front), front.evaluations) == (12, 6000)
    assert 24 <= fnbw.min() < fnbw.max() - 10 and fnbw.max() <= 40
    assert above.min() > -0.02 and np.median(above) < 1.5


def test_the_hypervolume_is_the_area_of_the_staircase(front):
    sll, fnbw = front.values.T
    assert front.reference == (0, 40)
    assert front.hypervolume == pytest.approx((-sll * np.diff([*fnbw, 40])).sum())


def test_a_convex_sweep_is_the_chebyshev_front():
    swept = co.pareto(line(), "convex", fnbw_deg=(26, 38), points=4, workers=1)
    sll, fnbw = swept.values.T
    np.testing.assert_allclose(fnbw, [26, 30, 34, 38], atol=0.1)
    np.testing.assert_allclose(sll, chebyshev_sll_db(10, fnbw), atol=0.05)


def test_nsga2_is_close_to_the_convex_front_of_three_rings():
    array = co.Array.rings(counts=[6, 8, 10], spacing=[0.55, 0.606, 0.75], centre=True)
    problem = co.AmplitudeProblem(array, co.Beam(theta_deg=90, region="azimuth"))
    convex = co.pareto(problem, "convex", fnbw_deg=(44, 60), points=9, workers=1).values
    figures = []
    for seed in (1, 2, 3):  # Another processor's rounding sends a run down another path.
        found = co.pareto(problem, fnbw_deg=(44, 60), budget=60_000, points=15, seed=seed)
        sll, fnbw = found.values.T
        above = sll - np.interp(fnbw, convex[:, 1], convex[:, 0])
        figures.append([len(found), np.ptp(fnbw), np.median(above)])
    points, span_deg, gap_db = np.median(figures, axis=0)
    assert points == 15 and span_deg >= 12 and gap_db <= 1.5


@pytest.mark.parametrize(
    "name",
    ["pymoo:nsga3", "pymoo:smsemoa", "pymoo:moead", "pymoo:spea2", "pygmo:nsga2", "nevergrad:DE"],
)
def test_each_library_gives_a_front(name):
    pytest.importorskip(name.partition(":")[0])
    found = co.pareto(line(), name, budget=300, points=4)
    assert_is_a_front(found)
    assert len(found) > 2 and found.evaluations == 300


def test_a_thinning_front_is_the_one_that_enumeration_finds():
    array = co.Array.linear(count=10, spacing=0.4)
    problem = co.ThinningProblem(
        array, co.Beam(region="elevation"), active=[5, 10], max_fnbw_deg=45
    )
    every = (np.arange(1024)[:, None] >> np.arange(10)) & 1
    every = every[every.sum(axis=1) >= 5]
    scores = problem.evaluate(every)
    lowest = [
        scores.objectives[scores.feasible & (every.sum(axis=1) <= count), 0].min()
        for count in range(5, 11)
    ]
    for solver, budget in (("pymoo:nsga2", 800), ("random", 24_000)):
        found = co.pareto(problem, solver, objectives="active", budget=budget, workers=1)
        reached = [found.values[found.values[:, 1] <= count, 0].min() for count in range(5, 11)]
        assert_is_a_front(found)
        np.testing.assert_allclose(reached, lowest, atol=0.05)


def test_three_objectives_keep_directivity_positive_and_share_one_panel():
    found = co.pareto(line(), objectives=["sll", "fnbw", "directivity"], budget=500, points=8)
    assert_is_a_front(found)
    assert 9 < found.values[:, 2].max() <= 10
    assert found.hypervolume > 0 and len(found.plot().axes) == 1


def test_a_function_front_matches_its_closed_form():
    schaffer = co.FunctionProblem(lambda x: np.hstack([x**2, (x - 2) ** 2]), [-5], [5])
    found = co.pareto(schaffer, budget=1000, points=200, reference=(4, 4))
    np.testing.assert_allclose(np.sqrt(found.values).sum(axis=1), 2, atol=0.02)
    assert found.hypervolume == pytest.approx(40 / 3, rel=0.01)
    assert found.knee.x[0] == pytest.approx(1, abs=0.05)


def test_only_a_front_that_bends_toward_the_ideal_has_a_knee():
    assert knee_of(np.array([[0, 100], [1, 20], [6, 10], [10, 0.0]])) == 1
    assert knee_of(np.array([[0, 100], [3, 66], [5, 44], [8, 22], [10, 0.0]])) is None
    assert knee_of(np.array([[0, 10], [3, 9.5], [6, 6], [10, 0.0]])) is None
    assert knee_of(np.array([[3.0, 4.0]])) is None
    t = np.linspace(0, 1, 11)
    assert knee_of(np.column_stack([t, 1 - t, 1 - t])) is None
    assert knee_of(np.column_stack([t**4, (1 - t) ** 4, (1 - t) ** 4 + 7])) == 6


def test_chebyshevs_nearly_straight_front_shows_no_knee(front):
    assert front.knee_index is None and front.to_dict()["knee"] is None
    assert front.knee in front.points[1:-1]  # Programs read its figures without asking first.
    assert any("no knee" in note for note in front.notes)
    figure = front.plot()
    assert [text.get_text()[:5] for text in figure.legends[0].get_texts()] == ["pymoo"]
    assert not figure.axes[0].texts


@pytest.mark.parametrize(("solver", "points"), [("pymoo:nsga2", 8), ("npso", 4)])
def test_useless_sidelobes_are_left_out_unless_their_range_is_asked_for(solver, points):
    settings = {"budget": 4000, "points": points, "workers": 1}
    assert co.pareto(line(), solver, fnbw_deg=(0, 40), **settings).values[0, 0] > -10
    found = co.pareto(line(), solver, **settings)
    assert found.values[:, 0].max() <= -10 and len(found) >= points - 1
    assert any("above -10.0 dB" in note for note in found.notes)


def test_a_front_that_has_only_high_sidelobes_keeps_them():
    found = co.pareto(line(max_fnbw_deg=16), budget=4000, points=4)
    assert len(found) and found.values[:, 0].min() > -10


def test_thinning_out_keeps_the_ends_and_even_steps():
    t = np.linspace(0, 1, 101)
    assert spread_out(np.column_stack([t, 1 - t]), 5).tolist() == [0, 25, 50, 75, 100]


def test_a_sweep_spends_its_budget_and_is_the_same_on_two_workers():
    one, two = (
        co.pareto(line(), "npso", fnbw_deg=(25, 35), budget=4001, points=4, workers=workers)
        for workers in (1, 2)
    )
    assert_is_a_front(one)
    assert one.evaluations == 4001 and len(one) > 2
    np.testing.assert_array_equal(one.values, two.values)


@pytest.mark.parametrize("does", ["fail", "ctrl-c"])
def test_a_sweep_keeps_the_runs_before_a_fault(tmp_path, does):
    solver = Logged(log=str(tmp_path / "log"), trigger=str(tmp_path), at=3, does=does)
    found = co.pareto(line(), solver, fnbw_deg=(25, 34), budget=4000, points=4, workers=1)
    assert found.evaluations == 2000 and found.interrupted == (does == "ctrl-c")
    assert sum("ZeroDivisionError" in warning for warning in found.warnings) == 2 * (does == "fail")


def test_ctrl_c_gives_the_front_so_far():
    def press(share):
        if share == 0.1:
            signal.raise_signal(signal.SIGINT)

    found = co.pareto(line(), budget=3000, points=3, progress=press)
    assert found.interrupted and found.evaluations == 300 and len(found) == 3


def test_a_saved_front_and_its_points_open_again(front, tmp_path):
    front.save(tmp_path)
    assert co.load_front(tmp_path).to_dict() == front.to_dict()
    assert co.load_result(tmp_path / "points/3.json").metrics == front[2].metrics
    with (tmp_path / "front.csv").open() as file:
        assert [float(row["sll_db"]) for row in csv.DictReader(file)] == front.values[:, 0].tolist()
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")
    assert b"/Type3" not in (tmp_path / "front.pdf").read_bytes()

    co.pareto(line(), budget=200, points=2).save(tmp_path)
    assert sorted(path.name for path in (tmp_path / "points").iterdir()) == ["1.json", "2.json"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "Upgrade"),
        ({"kind": "result"}, "not a saved front"),
        ({"front": [{}]}, "lacks 'spec'"),
        ({"seed": "one"}, "damaged"),
    ],
)
def test_a_damaged_front_is_explained(front, tmp_path, change, message):
    (tmp_path / "front.json").write_text(json.dumps(front.to_dict() | change))
    with pytest.raises(co.InputError, match=message):
        co.load_front(tmp_path)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"solver": "npso", "objectives": ("sll", "fnbw", "efficiency")}, "can only sweep"),
        ({"solver": "binary-ga"}, "cannot sweep this amplitude"),
        ({"solver": "npso", "budget": 5}, "less than one evaluation"),
        ({"points": 1}, "points must be at least 2"),
        ({"reference": (0,)}, "one number for each"),
    ],
)
def test_bad_arguments_are_explained(keys, message):
    with pytest.raises(co.InputError, match=message):
        co.pareto(line(), **keys)


def test_the_command_prints_what_it_saves(program, spec, tmp_path):
    spec.write_text(SPEC + '[solver]\nname = "npso"\nbudget = 300\noptions = { population = 9 }')
    out = tmp_path / "out"
    status, printed, _ = program(
        "pareto", spec, "--fnbw", 24, 36, "--points", 3, "--out", out, "--json"
    )
    assert status == 0 and printed == json.loads((out / "front.json").read_text())
    assert (printed["solver"], printed["evaluations"]) == ("pymoo:nsga2", 300)
    assert printed["reference"] == {"sll_db": 0, "fnbw_deg": 36}
    assert [len(point["elements"]["amplitude"]) for point in printed["front"]] == [10] * 3

    status, text, _ = program("pareto", spec, "--objective", "directivity", "--points", 3)
    assert status == 0 and "Directivity (dBi)" in text and "reference point sll_db = 0" in text


def test_an_empty_front_is_a_miss(program, spec, tmp_path):
    status, printed, errors = program(
        "pareto", spec, "--fnbw", 1, 2, "--budget", 200, "--out", tmp_path, "--json"
    )
    assert (status, printed["front"], printed["hypervolume"]) == (1, [], 0)
    assert "The front is empty" in errors and co.load_front(tmp_path).knee is None
