"""The template is built and installed for real, into a folder of its own."""

import json
import shutil
from importlib.metadata import distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
TEMPLATE = ROOT / "plugins" / "template"
SPEC = """
[array]
kind = "linear"
count = 12
spacing = 0.5

[beam]
region = "elevation"

[problem]
kind = "amplitude"
max_fnbw_deg = 30
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory, python_with):
    work, folder = tmp_path_factory.mktemp("work"), tmp_path_factory.mktemp("site")
    source = shutil.copytree(TEMPLATE, work / "template")
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check")
    done = python_with(work, "-m", "pip", "install", *offline, "--target", folder, source)
    assert done.returncode == 0, done.stderr
    (folder / "spec.toml").write_text(SPEC)
    return folder


@pytest.fixture(scope="module")
def cli(site, python_with):
    def run(*arguments):
        done = python_with(site, "-m", "ccaa_opt", *arguments, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


def test_it_is_listed(cli):
    (entry,) = (entry for entry in cli("solvers") if entry["name"] == "cross-entropy")
    assert (entry["package"], entry["available"]) == ("ccaa-opt-cross-entropy", True)


def test_it_solves(cli):
    result = cli("solve", "spec.toml", "--solver", "cross-entropy", "--budget", "4000")
    assert (result["solver"], result["evaluations"]) == ("cross-entropy", 4000)
    # A uniform line has -13 dB, and Dolph-Chebyshev weights of this width have -31.4 dB.
    assert result["feasible"] and result["metrics"]["sll_db"] < -25


def test_it_is_compared(cli):
    solvers = ("--solver", "cross-entropy", "--solver", "npso")
    runs = cli("compare", "spec.toml", *solvers, "--seeds", "2", "--budget", "300")["runs"]
    assert [run["evaluations"] for run in runs if run["solver"] == "cross-entropy"] == [300, 300]


def test_its_own_test_passes(site, python_with):
    tests = shutil.copytree(TEMPLATE / "tests", site / "tests")
    done = python_with(site, "-m", "pytest", "-q", tests, PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
    assert done.returncode == 0 and "1 passed" in done.stdout, done.stdout


def test_it_never_makes_pip_look_for_ccaa_opt_in_an_index(site):
    (package,) = distributions(path=[str(site)])
    assert package.requires == ["numpy"]


def test_the_tutorial_shows_the_template_as_it_is():
    page = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
    for path in ("pyproject.toml", "ccaa_opt_cross_entropy/__init__.py"):
        assert (TEMPLATE / path).read_text(encoding="utf-8") in page
