"""`check_part` passes sound limits, elements and variables, and names the fault of broken ones."""

import json
import os
import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt_papers.costs import Diwo, RingThinning, Stacked

RNG = np.random.default_rng(0)


class BackLobe(co.Requirement):
    key, what, margin = "max_back_lobe_db", "the back lobe", 0.02

    def value(self, reading):
        return reading.highest_db(-self.problem.beam.direction[None])

    def constrain(self, form):
        return form.below(-self.problem.beam.direction[None], self.limit - self.margin)


class Step(co.Requirement):
    key = "max_step"

    def value(self, reading):
        amplitudes = abs(reading.feeds)
        return abs(np.diff(amplitudes)).max(axis=1) / amplitudes.max(axis=1).clip(1e-30)


@dataclass(frozen=True)
class Cardioid(co.Element):
    kind = "cardioid"
    back: float = 0.0

    def gain(self, u):
        return (self.back + (1 - self.back) * (1 + u[..., 2]) / 2) ** 2


class Gaussian(co.Variables):
    def __init__(self, array, beam, hardware, deepest=4.0):
        super().__init__(array, beam, hardware)
        self.deepest = deepest

    @property
    def bounds(self):
        return np.zeros(1), np.array([self.deepest])

    def feeds(self, x):
        radius = np.linalg.norm(self.array.positions, axis=1)
        return np.exp(-x * (radius / radius.max()) ** 2)


def changed(base, **members):
    return type("Changed", (base,), members)


def problem_of(**members):
    class Tapered(co.ArrayProblem):
        kind = "gaussian"

        def __init__(self, array, beam=None, *, deepest: float = 4.0, **limits):
            variables = changed(Gaussian, **members)
            super().__init__(array, beam, variables, {"deepest": deepest}, limits)

    return Tapered


def step(value, **members):
    return changed(Step, value=lambda self, reading: value(reading), **members)


def gain(function):
    return changed(Cardioid, gain=lambda self, u: function(u))


def feeds(function):
    return problem_of(feeds=lambda self, x: function(Gaussian.feeds(self, x), x))


def locked(self, problem, limit):
    Step.__init__(self, problem, limit)
    self.lock = threading.Lock()


def halved(values):
    values *= 0.5
    return values


def failures(*arguments):
    return {o.name: o.detail for o in co.check_part(*arguments) if o.status == "failed"}


@pytest.mark.parametrize(
    "part", [Step, Diwo, RingThinning, Stacked, Cardioid(0.2), problem_of(), co.RingLayoutProblem]
)
def test_a_sound_part_passes(part):
    assert [outcome for outcome in co.check_part(part) if not outcome.ok] == []


def test_complex_weights_are_recognised_without_being_declared():
    assert failures(feeds(lambda w, x: w * np.exp(1j * w))) == {}


def test_constraints_are_tried_where_the_limit_binds_and_the_part_stays_unregistered():
    outcomes = {outcome.name: outcome for outcome in co.check_part(BackLobe)}
    assert all(outcome.ok for outcome in outcomes.values())
    assert outcomes["constrain"].status == "passed"
    with pytest.raises(co.InputError, match="not known"):
        co.AmplitudeProblem(co.Array.linear(4, 0.5), max_back_lobe_db=-10)


BROKEN = [
    (changed(Step, key=""), "name", "`key` or `name`"),
    (changed(Step, key="min_efficiency"), "name", "of its own"),
    (step(lambda r: abs(r.feeds)), "shapes", "shape (1, 12)"),
    (step(lambda r: float(abs(r.feeds).min())), "shapes", "axis=1"),
    (step(lambda r: r.feeds.sum(axis=1)), "shapes", "real"),
    (step(lambda r: r.no_such_figure), "shapes", "test_part_checks.py"),
    (step(lambda r: np.log(np.ptp(abs(r.feeds), axis=1))), "finite", "np.maximum"),
    (step(lambda r: abs(halved(r.feeds)).min(axis=1)), "pure", "changed the reading"),
    (step(lambda r: RNG.random(len(r))), "pure", "two answers"),
    (step(lambda r: abs(r.feeds).min(axis=1) / abs(r.feeds).mean()), "batches", "axis"),
    (step(lambda r: r.efficiency + r.exact), "estimate", "`margin`"),
    (step(lambda r: r.fnbw_deg, key="", name="width"), "ceiling", "`ceiling` = 0"),
    (changed(Step, __init__=locked), "pickles", "lock"),
    (changed(BackLobe, constrain=lambda self, form: form), "constrain", "`constrain`"),
    (gain(lambda u: u[:, 2] ** 2), "builds", "u[..., 2]"),
    (gain(lambda u: (u[..., 2] / np.hypot(u[..., 0], u[..., 2])) ** 2), "finite", "NaN"),
    (gain(lambda u: (2 + u[..., 2]) / (2 + u[..., 2]).max()), "batches", "axis"),
    (gain(lambda u: 2 + halved(u)[..., 2]), "pure", "changed its argument"),
    (problem_of(bounds=([0.0], [4.0])), "bounds", "two numpy arrays"),
    (problem_of(bounds=(np.ones(1), np.zeros(1))), "builds", "above a highest"),
    (feeds(lambda w, x: w.T), "builds", "shape (12, 3)"),
    (feeds(lambda w, x: w / x), "finite", "at [0.]"),
    (feeds(lambda w, x: w / w.sum()), "batches", "axis"),
]


@pytest.mark.parametrize(("part", "check", "said"), BROKEN)
def test_a_broken_part_fails_the_check_of_its_fault(part, check, said):
    assert said in failures(part)[check]


def test_a_keyword_without_a_default_needs_an_example_and_a_lost_one_is_noticed():
    @dataclass(frozen=True)
    class Forgetful(Cardioid):
        power: float = None

        def __post_init__(self):
            co.check_number("power", self.power)

        def to_spec(self):
            return {"kind": self.kind, "power": self.power}

    assert "example=" in failures(Forgetful)["builds"]
    line = co.Array.linear(8, 0.5, element=Forgetful(0.5, 1.0))
    assert list(failures(Forgetful, co.AmplitudeProblem(line))) == ["saves"]
    with pytest.raises(co.InputError, match="uses Step"):
        co.check_part(Step, co.AmplitudeProblem(line))
    with pytest.raises(co.InputError, match="through the kind of problem"):
        co.check_part(Gaussian)


@pytest.mark.parametrize(
    ("function", "said"),
    [
        (lambda u: 1.0, "returned 1.0"),
        (lambda u: np.ones(len(u)), r"of shape \(2,\)"),
        (lambda u: u**2, r"of shape \(1, 3\)"),
        (lambda u: u[..., 2] + 0j, "complex"),
        (lambda u: u @ np.ones(2), "raised ValueError"),
        (lambda u: u[..., 2], "not in dB"),
        (lambda u: u[..., 2] ** 1.5, "is nan toward"),
    ],
)
def test_an_array_refuses_an_element_with_a_wrong_gain(function, said):
    with pytest.raises(co.InputError, match=f"Changed.gain .*{said}"):
        co.Array.linear(4, 0.5, element=gain(function)())


PLUGIN = """
import ccaa_opt as co

class Peak(co.Requirement):
    key = "max_amplitude"

    def value(self, reading):
        return abs(reading.feeds).max(axis=0)

@co.hookimpl
def ccaa_opt_requirements():
    return [Peak]
"""


def test_the_command_checks_the_parts_of_an_installed_plugin(tmp_path, python_with):
    (tmp_path / "peaks.py").write_text(PLUGIN)
    (info := tmp_path / "peaks-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: peaks\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[ccaa_opt]\npeaks = peaks\n")
    path = os.pathsep.join([str(tmp_path), str(Path(co.__file__).parents[1])])
    done = python_with(
        tmp_path, "-m", "ccaa_opt", "check-plugin", "peaks", "--json", PYTHONPATH=path
    )
    (failed,) = (row for row in json.loads(done.stdout) if row["status"] == "failed")
    assert (done.returncode, failed["solver"], failed["name"]) == (1, "max_amplitude", "shapes")
