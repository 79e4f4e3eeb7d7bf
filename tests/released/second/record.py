"""Write `data/` with the second release. Never run it on later code: that would pin nothing.

git worktree add ../release 7062dc7
PYTHONPATH=../release:../release/plugins:tests python tests/released/second/record.py
"""

import contextlib
import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import ccaa_opt as co
from ccaa_opt.cli.main import COMMANDS
from ccaa_opt.io.spec_keys import all_keys
from released import survey
from released.record import RELEASE, program, rounded
from released.second import cases
from released.second.cases import DATA


def write(name, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    (DATA / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def saved_work():
    (DATA / "results").mkdir()
    for name in cases.PROBLEMS:
        result = co.solve(co.load_problem(f"{name}.toml"), "npso", budget=200)
        (DATA / "results" / f"{name}.json").write_text(json.dumps(result.to_dict()) + "\n")
    shutil.copytree(DATA / "results", "results")

    line = co.load_problem("line.toml")
    co.pareto(line, objectives=["sll", "directivity"], budget=600, points=3).save("front")
    program(*cases.STUDY.split(), "--seeds", "1")
    only_json = shutil.ignore_patterns("*.png", "*.pdf", "*.csv", "*.md", "*.tex", "*.html")
    for name in ("front", "comparison"):
        shutil.copytree(name, DATA / name, ignore=only_json)
    write("studies.json", {name: rounded(printed(line)) for name, line in cases.STUDIES.items()})


def printed(line):
    return json.loads(program(*line.split(), "--json"))


def signatures():
    """Every name and member in the tables of the release's API reference."""
    objects = cases.objects()
    for name in (*sorted(co.__all__), *survey.DRAWINGS):
        value = survey.public(name)
        plain = not callable(value) or name.endswith("Error")
        yield name, None if plain else survey.signature(value)
    reference = (RELEASE / "docs/api.md").read_text("utf-8")
    for kind, members in re.findall(r"^\| `(\w+)` \|(.*)\|$", reference, re.MULTILINE):
        for name in re.findall(r"`(\w+)`", members):
            member = getattr(objects[kind], name)
            yield f"{kind}.{name}", survey.signature(member) if callable(member) else None


def spec_keys():
    for table, kinds in all_keys().items():
        for kind, keys in kinds.items():
            yield f"{table}.{kind}", " ".join(keys)


def command_lines():
    write("keys.json", {line: survey.listed_keys(printed(line)) for line in cases.COMMANDS})
    helps = {name: program(*name.split(), "--help") for name in ["", *COMMANDS]}
    write("flags.json", {name: survey.flags(text) for name, text in helps.items()})
    solvers = [entry["name"] for entry in printed("solvers")]
    write("solvers.json", {n: " ".join(printed(f"solvers {n}")[0]["options"]) for n in solvers})


def plugin_guide():
    guide = (RELEASE / "docs/plugins.md").read_text("utf-8")
    blocks = re.findall(r"^```python\n(.*?)^```$", guide, re.MULTILINE | re.DOTALL)
    (DATA / "plugin_guide.txt").write_text("\n\n".join(blocks), "utf-8")


if __name__ == "__main__":
    commit = subprocess.check_output(["git", "-C", RELEASE, "rev-parse", "HEAD"], text=True)
    assert commit.startswith("7062dc7"), f"{RELEASE} is not the release."
    shutil.rmtree(DATA, ignore_errors=True)
    DATA.mkdir()
    with tempfile.TemporaryDirectory() as work, contextlib.chdir(work):
        cases.prepare(Path())
        write("spec_keys.json", dict(spec_keys()))
        saved_work()
        command_lines()
        plugin_guide()
        write("signatures.json", dict(signatures()))
