"""Each example runs, and shows what its comments say."""

import re

import pytest

import ccaa_opt as co
from ccaa_opt.io.spec import load_spec
from docs.pages import ROOT

EXAMPLES = ROOT / "examples"
SPECS = sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def solved(name, **changes):
    spec = load_spec(EXAMPLES / f"{name}.toml")
    return co.solve(spec.problem(), **spec.solver(**changes))


def numbers(line):
    return [float(number) for number in re.findall(r"-?\d+\.\d+", line)]


# The guides solve the panel and the smart speaker, and benchmarks the last two.
ELSEWHERE = ("thinning", "panel", "smart-speaker", "constant-beam", "monopulse")


@pytest.mark.parametrize("name", [name for name in SPECS if name not in ELSEWHERE])
def test_a_spec_is_met_with_lower_sidelobes_than_the_uniform_feed(name):
    result = solved(name, options={"effort": 0.3 if name == "phase" else 0.1})
    assert result.feasible, result.violations
    if result.problem.limits.mask:
        assert result.metrics.mask_margin_db > 9
    elif name == "positions":  # It gives up a little at broadside and 4 kHz for the worst case.
        assert result.objective < result.problem.assess(result.problem.start).scores.objectives - 4
    else:
        assert result.metrics.sll_db < result.problem.uniform.sll_db - 1


def test_the_thinned_array_is_as_the_readme_says():
    result = solved("thinning")
    assert result.problem.uniform.sll_db == pytest.approx(-17.4, abs=0.05)
    assert result.feasible and (len(result.design.array), result.metrics.active) == (279, 185)
    assert result.overall.sll_db < -24


def test_dual_mode_is_not_told_to_use_the_region_that_it_refuses():
    (warning,) = solved("dual-mode").warnings
    assert "SLL is much worse" in warning and "region" not in warning


def test_every_script_has_a_test():
    assert all(f"test_{path.stem}" in globals() for path in EXAMPLES.glob("*.py"))


def test_swap_solvers(python):
    levels = [numbers(line) for line in python("examples/swap_solvers.py").splitlines()]
    assert len(levels) == 6
    assert all(levels[:4])  # These solvers need no extra.
    for cut, overall in filter(None, levels):  # A library that is missing has no levels.
        assert levels[0][0] <= cut < -20 < overall


def test_compare(python, clone):
    python("examples/compare.py", cores=2)  # The script's own class must reach the workers.
    runs = co.load_comparison(clone / "out" / "study").runs
    assert len(runs) == 24 and all(run.result.feasible for run in runs)


def test_pareto(python, clone):
    convex, nsga2 = (numbers(line)[0] for line in python("examples/pareto.py").splitlines())
    assert convex > nsga2 > 0
    assert co.load_front(clone / "out" / "front").hypervolume == pytest.approx(nsga2, abs=0.05)
    assert (clone / "out" / "fronts.png").read_bytes().startswith(b"\x89PNG")


def test_own_cost(python):
    found, least = numbers(python("examples/own_cost.py").splitlines()[0])
    assert found == pytest.approx(least, rel=0.01)


def test_drive_libraries(python):
    pytest.importorskip("pygmo")
    levels = numbers(python("examples/drive_libraries.py"))
    assert len(levels) == 3 and max(levels) < -20  # The uniform line has -13 dB.
