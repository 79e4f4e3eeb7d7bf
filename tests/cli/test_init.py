"""`init` writes the examples, and the JSON Schema agrees with the spec reader."""

import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

import ccaa_opt as co
from ccaa_opt import plugins
from ccaa_opt.io.spec import load_spec
from ccaa_opt.io.spec_keys import all_keys, check_tables
from ccaa_opt.io.spec_schema import spec_schema

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "examples").glob("*.toml"))
LINE = {"kind": "linear", "count": 8, "spacing": 0.5}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def validator():
    Draft7Validator.check_schema(schema := spec_schema())
    return Draft7Validator(schema)


def test_every_example_is_listed_and_written_with_the_files_that_it_needs(program):
    listed = {each["name"]: each["summary"] for each in program("init", "--json").json}
    assert set(listed) == {path.stem for path in EXAMPLES} and all(listed.values())
    for path in EXAMPLES:
        assert program("init", path.stem).status == 0
        assert Path(path.name).read_bytes() == path.read_bytes()
        assert len(load_spec(path.name).array) > 1


@pytest.mark.parametrize("name", ["microphones.toml", "microphones.csv"])
def test_init_replaces_no_file(program, name):
    Path(name).write_text("mine")
    ran = program("init", "microphones")
    assert ran.status == 2 and name in ran.err
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [(name, "mine")]


def test_a_misspelt_example_is_told_the_nearest(program):
    ran = program("init", "thining")
    assert ran.status == 2 and "'thinning'" in ran.err


def test_the_schema_accepts_every_spec_of_the_project(validator):
    papers = (ROOT / "ccaa_opt/studies/papers/specs").glob("*.toml")
    for path in [*EXAMPLES, *papers]:
        validator.validate(tomllib.loads(path.read_text()))


def test_the_schema_and_the_reader_agree_on_every_key_and_type(validator):
    required = {"grid": {"spacing": 1}, "dipole": {}, "thinning": {}, "": {}}
    for table, by_kind in all_keys().items():
        kind = next(each for each in required if each in by_kind)
        base = ({"kind": kind} if kind else {}) | required[kind]
        for key in {*by_kind[kind], "unknown"} - {"mask", "nulls"}:
            for value in (2, "text", True, [1, 2]):
                tables = {"array": LINE, table: base | {key: value}}
                try:
                    check_tables(tables)
                except co.InputError:
                    assert not validator.is_valid(tables), tables
                else:
                    assert validator.is_valid(tables), tables


@pytest.mark.parametrize(
    "problem", [{"nulls": [{"depth": 3}]}, {"mask": [{"max_db": "low"}]}, {"active": 3}]
)
def test_the_schema_checks_nulls_zones_and_limits_without_a_kind(validator, problem):
    assert not validator.is_valid({"array": LINE, "problem": problem})


def test_the_schema_has_the_key_of_a_plugin(program, monkeypatch):
    class Step(co.Requirement):
        """The largest step between neighbouring amplitudes."""

        key = "max_step_db"

        def value(self, reading):
            return abs(reading.feeds).max(axis=1)

    monkeypatch.setattr(plugins, "_registered", [Step])
    for branch in program("schema").json["properties"]["problem"]["allOf"]:
        found = branch["then"]["properties"]["max_step_db"]
        assert (found["description"], found["x-unit"]) == (Step.__doc__, "dB")
