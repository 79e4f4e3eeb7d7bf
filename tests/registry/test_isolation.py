"""Broken, noisy and clashing plugins, installed side by side, through the command line."""

import json

import pytest

SOLVER = '''
import dataclasses
import ccaa_opt as co

@dataclasses.dataclass(frozen=True)
class Mine(co.Solver):
    """Steps around the best design."""
    name = {name!r}
    step: float = 0.05

    def run(self, search):
        noise = search.rng.normal(size=(10, search.dimension))
        search.evaluate(search.clip(search.best + self.step * noise))
'''
HOOK = """
import ccaa_opt as co

@co.hookimpl
def ccaa_opt_solvers():
    {}
"""
FAMILY = """
from ccaa_opt.solvers.contract import Family, Member
FAMILY = Family(prefix="absent", module="absent_library", install="pip install ./absent",
                members={"One": Member("The first.")}, build=None, defaults=None)
"""
FROZEN = """
import ctypes, ctypes.util
# A call through PyDLL keeps the interpreter's lock, as compiled solvers do.
Mine.run = lambda self, search: ctypes.PyDLL(ctypes.util.find_library("c")).sleep(500)
"""


def offering(name, then=""):
    return SOLVER.format(name=name) + HOOK.format("return [Mine]") + then


WORKING = {
    "good": offering("stepper"),
    "noisy": offering("loud", "import os; print('hello'); os.write(1, b'hello')"),
    "curious": offering("asks", "co.register_solver(Mine); co.get_solver('npso')"),
    "partly": SOLVER.format(name="survivor") + HOOK.format("return [42, Mine]"),
    "greedy": offering("NPSO"),
    "twin-a": offering("twin"),
    "twin-b": offering("twin"),
    "family": FAMILY + HOOK.format("return [FAMILY]"),
    "lazy": offering("idler", "Mine.run = lambda self, search: print('resting')"),
    "frozen": offering("ice", FROZEN),
}
BROKEN = {
    "imports": ("import not_there", "ModuleNotFoundError: No module named 'not_there'"),
    "syntax": ("def (", "SyntaxError"),
    "exits": ("import sys; sys.exit(3)", "SystemExit"),
    "raises": (HOOK.format("raise KeyError('boom')"), "hook failed: KeyError: 'boom'"),
    "yields": (HOOK.format("yield 1 / 0"), "hook failed: ZeroDivisionError"),
    "number": (HOOK.format("return 42"), "must return a list of solver classes, not 42"),
    "nothing": (HOOK.format("pass"), "must return a list"),
    "bare": (SOLVER.format(name="x") + HOOK.format("return Mine"), "must return a list"),
    "abstract": (HOOK.format("return [co.Solver]"), "needs a method `run"),
    "hookless": ("def ccaa_opt_solvers(): ...", "under @hookimpl"),
    "misspelt": (HOOK.replace("solvers", "solver").format("pass"), "unknown hook"),
    "future": (offering("later", "CCAA_OPT_CONTRACT = 99"), "needs version 99"),
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    for name, source in {**WORKING, **{name: case[0] for name, case in BROKEN.items()}}.items():
        module = f"pkg_{name.replace('-', '_')}"
        (folder / f"{module}.py").write_text(source)
        info = folder / f"{module}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: pkg-{name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[ccaa_opt]\n{name} = {module}\n")
    return folder


@pytest.fixture(scope="module")
def cli(site, python_with):
    return lambda *arguments, **env: python_with(site, "-m", "ccaa_opt", *arguments, **env)


@pytest.fixture(scope="module")
def listing(cli):
    done = cli("solvers", "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def of(listing, plugin):
    return [entry for entry in listing if entry["plugin"] == plugin]


@pytest.mark.parametrize("plugin", BROKEN)
def test_a_broken_plugin_is_listed_with_its_reason(listing, plugin):
    (entry,) = of(listing, plugin)
    assert (entry["name"], entry["available"]) == (plugin, False)
    assert BROKEN[plugin][1] in entry["reason"]


def test_all_others_keep_working(listing):
    usable = [e["name"].lower() for e in listing if e["available"] and e["reason"] is None]
    assert {"stepper", "loud", "asks", "survivor", "npso", "pymoo:de"} <= set(usable)
    assert len(usable) == len(set(usable))
    assert "42 is not a solver" in of(listing, "partly")[1]["reason"]
    assert of(listing, "registered") == []


def test_a_duplicate_name_is_reported_with_both_packages(listing):
    (greedy,), (twin,) = of(listing, "greedy"), of(listing, "twin-b")
    assert not greedy["available"] and not twin["available"]
    assert "pkg-greedy" in greedy["reason"] and "package ccaa-opt" in greedy["reason"]
    assert "pkg-twin-a" in twin["reason"] and "pkg-twin-b" in twin["reason"]


def test_a_duplicate_never_silently_replaces_a_solver(site, python_with):
    script = "import ccaa_opt as co\nfor n in 'npso', 'twin': print(type(co.get_solver(n)))"
    done = python_with(site, "-c", script)
    assert "ccaa_opt_papers" in done.stdout and "pkg_twin_a" in done.stdout
    assert "pkg-twin-a" in done.stderr and "pkg-twin-b" in done.stderr


def test_a_plugin_may_use_the_registry_when_a_script_imports_it_first(site, python_with):
    script = "import pkg_curious, ccaa_opt as co\n"
    script += "print([(i.plugin, i.reason) for i in co.list_solvers() if i.name == 'asks'])"
    assert python_with(site, "-c", script).stdout == "[('curious', None)]\n"


def test_the_environment_turns_a_plugin_off_before_it_is_imported(cli):
    done = cli("solvers", "--json", CCAA_OPT_DISABLE_PLUGINS="Noisy, pkg_twin_a")
    listing = json.loads(done.stdout)
    assert "hello" not in done.stderr
    assert [e["reason"] for e in of(listing, "noisy")] == ["turned off by CCAA_OPT_DISABLE_PLUGINS"]
    assert [e["plugin"] for e in listing if e["name"] == "twin" and e["available"]] == ["twin-b"]


def test_a_missing_library_comes_with_its_install_command(cli, listing):
    assert "pip install ./absent" in of(listing, "family")[0]["reason"]
    done = cli("solvers", "absent:two")
    assert done.returncode == 2 and "pip install ./absent" in done.stderr


def test_listing_imports_no_library_and_our_names_load_no_other_plugin(site, python_with):
    script = """
import sys, ccaa_opt as co
co.get_solver("npso")
print([name for name in sys.modules if name.startswith(("pkg_", "ccaa_opt.solvers.native"))])
co.list_solvers()
print([name for name in ("pymoo", "nevergrad", "pygmo") if name in sys.modules])
"""
    assert python_with(site, "-c", script).stdout == "[]\n[]\n"


def test_the_table_shows_solvers_and_faults(cli):
    shown = cli("solvers").stdout
    assert "Steps around the best design." in shown and "needs version 99" in shown


def test_one_solver_is_shown_with_its_source_options_and_problems(cli):
    shown = " ".join(cli("solvers", "STEPPER").stdout.split())
    for part in ("Steps around", "pkg_good.Mine", "pkg-good", "step 0.05", "of every kind"):
        assert part in shown


def test_a_library_solver_is_shown_with_the_librarys_options(cli):
    (entry,) = json.loads(cli("solvers", "pymoo:de", "--json").stdout)
    assert entry["source"] == "pymoo" and "pop_size" in entry["options"]


def test_a_wrong_name_exits_2_and_points_at_broken_plugins(cli):
    done = cli("check-plugin", "steper")
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "Did you mean 'stepper'" in done.stderr and "'future'" in done.stderr


@pytest.mark.parametrize(
    ("name", "solver", "failed"),
    [
        ("Stepper", "stepper", []),
        ("good", "stepper", []),
        ("lazy", "idler", ["budget"]),
        ("future", "future", ["loads"]),
    ],
)
def test_check_plugin_takes_a_solver_or_a_plugin(cli, name, solver, failed):
    done = cli("check-plugin", name, "--json")
    report = json.loads(done.stdout)
    assert {row["solver"] for row in report} == {solver}
    assert [row["name"] for row in report if row["status"] == "failed"] == failed
    assert done.returncode == (1 if failed else 0)


@pytest.mark.skipif("sys.platform == 'win32'", reason="The solver calls the C library's sleep.")
def test_check_plugin_ends_when_compiled_code_hangs(cli):
    done = cli("check-plugin", "ice", "--patience", "0.5")
    assert done.returncode == 1 and "pkg_frozen.py" in done.stderr
