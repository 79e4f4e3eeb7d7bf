"""Descriptions of the public surface. `record.py` stores the release's, and the tests compare."""

import inspect
import json
import re
from pathlib import Path

import numpy as np

import ccaa_opt as co
from ccaa_opt.report import plots
from released.cases import CLASSES, PROBLEMS, from_keywords

DATA = Path(__file__).parent / "data"
DRAWINGS = ("draw_layout", "draw_cut", "draw_sky", "draw_convergence")

_PROBLEM = "bounds evaluate evaluate_exactly kind binary"
_SEARCH = "evaluate score lower upper dimension clip sample rng start best best_cost progress"
MEMBERS = {
    "Array": "rings linear grid points positions element",
    "Beam": "theta_deg phi_deg region half_space",
    "Design": "array weights difference field",
    "Dipole": "length axis",
    "Cosine": "exponent",
    "TabulatedElement": "theta_deg phi_deg field",
    "Null": "theta_deg phi_deg depth_db width_deg",
    "Metrics": "sll_db fnbw_deg hpbw_deg directivity_dbi efficiency active dynamic_range_db"
    " pointing_deg",
    **dict.fromkeys(CLASSES.values(), f"{_PROBLEM} array beam design uniform to_spec"),
    "FunctionProblem": _PROBLEM,
    "ParetoProblem": _PROBLEM,
    "Scores": "objectives constraints feasible",
    "Result": "problem x objective feasible violations warnings notes metrics overall design"
    " bound_db solver seed evaluations seconds history interrupted versions plot save to_dict",
    "Solver": "name capabilities run unsuited",
    "Search": f"{_SEARCH} budget evaluations check problem",
    "Capabilities": "variables objectives constraints kinds spends_budget exceptions",
    "Analysis": "design metrics overall warnings to_dict",
    "Front": "values hypervolume reference knee solver save plot to_dict __getitem__ __len__",
    "Comparison": "runs ranking tests summary to_markdown to_dict plot save",
    "Run": "problem solver seed result error",
    "Sweep": "scan frequency steered_by notes save plot to_dict",
    "SweepPoint": "theta_deg phi_deg frequency_ratio frequency_hz steering sll_db overall_sll_db"
    " fnbw_deg hpbw_deg directivity_dbi pointing_deg",
    "Tolerance": "share share_interval percentiles level_db floor_db closed_form_floor_db sll_db"
    " overall_sll_db directivity_dbi design save plot to_dict",
    "Outcome": "name status detail ok",
    "SolverInfo": "name plugin package available reason summary",
}
"""What the released docs and examples show of each kind of object."""


def stored(name):
    return json.loads((DATA / name).read_text("utf-8"))


def objects():
    """One object of each kind in `MEMBERS`, got as a user gets it."""
    seen = []

    class Watcher(co.Solver):
        def run(self, search):
            seen.append(search)
            search.evaluate(search.sample(1))

        def unsuited(self, problem):
            return None if problem.kind == "amplitude" else "It only watches one run."

    problems = {name: from_keywords(PROBLEMS[kind]) for kind, name in CLASSES.items()}
    problem = problems["AmplitudeProblem"]
    result = co.solve(problem, Watcher(), budget=1)
    comparison = co.load_comparison(DATA / "comparison")
    sweep = co.sweep(result, theta_deg=[0], frequency_ratio=[1])
    return problems | {
        "Array": problem.array,
        "Beam": problem.beam,
        "Design": result.design,
        "Dipole": co.Dipole(),
        "Cosine": co.Cosine(),
        "TabulatedElement": co.TabulatedElement([0, 90], [0], [[1], [0.5]]),
        "Null": co.Null(theta_deg=30),
        "Metrics": result.metrics,
        "FunctionProblem": co.FunctionProblem(lambda x: x[:, 0], [0], [1]),
        "ParetoProblem": co.ParetoProblem(problem, ["sll", "fnbw"]),
        "Scores": problem.evaluate(result.x),
        "Result": result,
        "Solver": co.get_solver("npso"),
        "Search": seen[0],
        "Capabilities": co.Capabilities(),
        "Analysis": co.analyze(problem.array),
        "Front": co.load_front(DATA / "front"),
        "Comparison": comparison,
        "Run": comparison.runs[0],
        "Sweep": sweep,
        "SweepPoint": sweep.scan[0],
        "Tolerance": co.tolerance(result, trials=2),
        "Outcome": co.check_solver(Watcher())[0],
        "SolverInfo": co.list_solvers()[0],
    }


def public(name):
    return getattr(plots if name in DRAWINGS else co, name)


def signature(function):
    """Words as in a `def`, such as `a b=1 * c=? **`. A default that is no plain value is `?`."""
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.VAR_KEYWORD:
            words.append("**")
        elif each.kind is each.VAR_POSITIONAL:
            words.append("*more")
        else:
            if each.kind is each.KEYWORD_ONLY and not {"*", "*more"} & set(words):
                words.append("*")
            plain = isinstance(each.default, bool | int | float | str | None)
            default = f"={each.default!r}".replace(" ", "") if plain else "=?"
            words.append(each.name + ("" if each.default is each.empty else default))
    return " ".join(words)


def flags(help_text):
    """The flags that a command's help lists, without those that its sentences mention."""
    listed = re.findall(r"^  (--[\w-]+)(?: / (--[\w-]+))?", help_text, re.MULTILINE)
    return sorted({flag for pair in listed for flag in pair if flag})


def json_keys(value, path=""):
    """The path and type of every value within, such as `.front[].metrics.sll_db:number`."""
    if isinstance(value, dict):
        return {f"{path}:table"}.union(*(json_keys(v, f"{path}.{k}") for k, v in value.items()))
    if isinstance(value, list):
        return {f"{path}:list"}.union(*(json_keys(item, f"{path}[]") for item in value))
    kinds = {bool: ":flag", int: ":number", float: ":number", str: ":text"}
    return {path} | {path + kinds.get(type(value), "")}


def listed_keys(value):
    """`json_keys` on one line, without those that others imply, or that vary with the solver."""
    keys = {key for key in json_keys(value) if ".exceptions." not in key}
    stems = {key: key.partition(":")[0] for key in keys}

    def implied(key):
        longer = (f"{stems[key]}.", f"{stems[key]}[", f"{key}:")
        return any(other.startswith(longer) for other in keys)

    return " ".join(sorted(key for key in keys if not implied(key)))


def design_of(problem, x):
    """What a vector stands for, as plain numbers."""
    design = problem.design(x)
    feeds = [feed for feed in (design.weights, design.difference) if feed is not None]
    return {
        "positions": design.array.positions.T.tolist(),
        "feeds": [[np.real(feed).tolist(), np.imag(feed).tolist()] for feed in feeds],
    }


def assert_holds(found, kept, where="", tolerance=1e-9):
    """Nothing that was stored is lost or changed. A later release may add keys."""
    if isinstance(kept, dict):
        assert isinstance(found, dict), f"{where} is no longer a table"
        for key in kept.keys() - {"format"}:
            assert key in found, f"{where}.{key} is lost"
            assert_holds(found[key], kept[key], f"{where}.{key}", tolerance)
    elif isinstance(kept, list):
        assert len(found) == len(kept), f"{where} has another length"
        for i, pair in enumerate(zip(found, kept, strict=True)):
            assert_holds(*pair, f"{where}[{i}]", tolerance)
    elif isinstance(kept, float):
        assert abs(found - kept) <= tolerance, f"{where} is {found}, and was {kept}"
    else:
        assert found == kept, f"{where} is {found!r}, and was {kept!r}"


def assert_is_whole(result, saved):
    assert_holds(result.to_dict(), saved)
    elements = saved["elements"]
    feed = elements["amplitude"] * np.exp(1j * np.radians(elements["phase_deg"]))
    for design in (result.design, result.problem.design(result.x)):
        np.testing.assert_allclose(design.weights, feed, atol=1e-9)
        np.testing.assert_allclose(design.array.positions.T, [elements[k] for k in "xyz"], 0, 1e-9)
    exact = result.problem.evaluate_exactly(result.x)
    return exact.objectives[0, 0]


def parse(words):
    """The positional names, each name's default ("" if it is required), and the stars."""
    named = [word.partition("=") for word in words.split()]
    stars = [i for i, (name, _, _) in enumerate(named) if name.startswith("*")]
    positional = [name for name, _, _ in named[: min(stars, default=len(named))]]
    defaults = {name: default for name, _, default in named if not name.startswith("*")}
    return positional, defaults, {named[i][0] for i in stars}


def breaks(old, new):
    """Yield each way in which a call that suited the signature `old` fails on `new`."""
    (order, defaults, stars), (new_order, new_defaults, new_stars) = parse(old), parse(new)
    if new_order[: len(order)] != order:
        yield f"the positional order was {order}"
    if "*more" in stars - new_stars:
        yield "it took any number of arguments"
    for name, default in defaults.items():
        if name not in new_defaults:
            if "**" not in new_stars:
                yield f"{name} is lost"
        elif default and not new_defaults[name]:
            yield f"{name} was optional"
        # None may stand for a default that is now worked out later.
        elif default not in ("", "?") and new_defaults[name] not in (default, "None"):
            yield f"the default of {name} was {default}"
    for name in new_defaults.keys() - defaults.keys():
        if not new_defaults[name]:
            yield f"{name} is new, and required"


def assert_signatures_hold(signatures, objects):
    """Every recorded name and member exists, and still takes the calls that it took."""
    faults = []
    for path, old in signatures.items():
        kind, _, name = path.rpartition(".")
        try:
            value = getattr(objects[kind], name) if kind else public(name)
        except AttributeError:
            faults.append(f"{path} is lost")
            continue
        if old is not None:
            faults += [f"{path}: {fault}" for fault in breaks(old, signature(value))]
    assert faults == []
    assert {name for name in signatures if "." not in name} <= {*co.__all__, *DRAWINGS}
