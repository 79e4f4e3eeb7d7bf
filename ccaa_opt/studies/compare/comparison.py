"""The outcome of a comparison, and its saved form."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from ccaa_opt import late
from ccaa_opt.errors import check_choice
from ccaa_opt.io.results import STUDY_FILE
from ccaa_opt.io.writing import csv_text, write_atomically
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.dual_mode import DualModeProblem
from ccaa_opt.solvers.result import is_telling
from ccaa_opt.studies.analyze import hidden_sidelobes
from ccaa_opt.studies.compare import statistics, tables
from ccaa_opt.studies.compare.latex import latex
from ccaa_opt.studies.compare.plan import Plan, Run
from ccaa_opt.studies.compare.statistics import PairTest, Standing, Summary
from ccaa_opt.studies.compare.store import Store
from ccaa_opt.studies.cuts import cut_words
from ccaa_opt.studies.folders import FORMAT, reading

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELS = {"sll_db": "SLL (dB)", "score_db": "Sum of three levels (dB)", "cost": "Cost"}
_LABELS |= {"mask_excess_db": "Level over the mask (dB)", "fnbw_deg": "FNBW (degrees)"}
_LABELS |= {"minus_directivity_dbi": "Directivity, negated (dBi)", "active": "Active elements"}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Comparison:
    """The runs of a study that have ended, and their statistics."""

    plan: Plan
    runs: tuple[Run, ...]
    """By problem, solver and seed, whatever the order in which they ended."""
    bounds: Mapping[str, float | None]
    """By problem, a level that no design within its limits can beat."""
    notes: tuple[str, ...] = ()
    interrupted: bool = False

    @property
    def missing(self) -> int:
        """How many runs of the plan have not ended."""
        return len(self.plan.keys) - len(self.runs)

    @cached_property
    def summary(self) -> list[Summary]:
        """Each solver's figures on each problem, and there the best first."""
        return [
            summary
            for name in self.plan.problems
            for summary in statistics.summarise(
                name, self._region(name), self._every_run(name), self._telling_bound(name)
            )
        ]

    @cached_property
    def tests(self) -> list[PairTest]:
        """The rank test of each pair of solvers on each problem."""
        return [
            test
            for name in self.plan.problems
            for test in statistics.pair_tests(name, self._region(name), self._every_run(name))
        ]

    @cached_property
    def ranking(self) -> list[Standing]:
        """The solvers over the whole study, the best first."""
        return statistics.standings(self.summary, self.tests)

    @property
    def friedman_p(self) -> float | None:
        """The p-value of Friedman's test, given three solvers and two problems or more."""
        return statistics.friedman(self.summary)

    @property
    def warnings(self) -> list[str]:
        """For each problem whose winner has far higher sidelobes outside its cut, a sentence."""
        found = []
        for name, problem in self.plan.problems.items():
            leader = next((each.solver for each in self.summary if each.problem == name), "")
            results = [run.result for run in self.runs_on(name).get(leader, ()) if run.result]
            if isinstance(problem, ArrayProblem) and (kept := [r for r in results if r.feasible]):
                best = min(kept, key=lambda result: result.objective)
                hidden = hidden_sidelobes(
                    problem.beam,
                    best.metrics,
                    best.overall,
                    needs_cut=isinstance(problem, DualModeProblem),
                )
                found += [f"On {name}, in the best run of {leader}: {each}" for each in hidden]
        return found

    def runs_on(self, problem: str) -> dict[str, list[Run]]:
        """Return the runs on one problem, by solver. Where all seeds gave the same, only one."""
        return statistics.distinct(self._every_run(problem))

    def cut(self, problem: str) -> str:
        """Return the words for the cut that alone is judged on one problem, or else nothing."""
        return cut_words(self.plan.problems[problem])

    def _telling_bound(self, problem: str) -> float | None:
        bound, given = self.bounds.get(problem), self.plan.problems[problem]
        runs = [run for run in self.runs if run.problem == problem]
        scores = [(run.score, run.solver) for run in runs if run.score is not None]
        best, solver = min(scores, default=(0.0, ""))
        return bound if bound is None or is_telling(bound, best, given, solver) else None

    def _region(self, problem: str) -> str | None:
        given = self.plan.problems[problem]
        return given.beam.region if isinstance(given, ArrayProblem) else None

    def _every_run(self, problem: str) -> dict[str, list[Run]]:
        found: dict[str, list[Run]] = {}
        for run in self.runs:
            if run.problem == problem:
                found.setdefault(run.solver, []).append(run)
        return found

    def label(self, problem: str) -> str:
        """Return what was minimised on one problem, with its unit."""
        return _LABELS.get(self.plan.problems[problem].objective_names[0], "Objective")

    def tables(self) -> list[tables.Table]:
        """Return the tables as plain text: each has a `title`, a `header`, `rows` and a `note`."""
        return list(tables.tables_of(self))

    def to_markdown(self) -> str:
        """Return the tables as Markdown."""
        return tables.markdown(self.tables())

    def to_latex(self) -> str:
        """Return tables for one column of a journal, as LaTeX for the booktabs package."""
        return latex(tables.printed_tables_of(self))

    def to_dict(self) -> dict[str, Any]:
        """Return the runs' figures and the statistics as a JSON value."""
        return {
            "format": FORMAT,
            "budget": self.plan.budget,
            "runs": [run.to_dict() for run in self.runs],
            "ranking": [dataclasses.asdict(standing) for standing in self.ranking],
            "summary": [dataclasses.asdict(summary) for summary in self.summary],
            "tests": [dataclasses.asdict(test) for test in self.tests],
            "friedman_p": self.friedman_p,
            "bounds_db": {name: self.bounds.get(name) for name in self.plan.problems},
            "missing": self.missing,
            "interrupted": self.interrupted,
            "notes": list(self.notes),
            "warnings": self.warnings,
        }

    def plot(self, kind: str = "both") -> "Figure":
        """Draw the "convergence" curves with their bands, the "boxes", or "both"."""
        check_choice("kind", kind, ("both", "convergence", "boxes"))
        return cast(
            "Figure",
            late.call(
                "plot_comparison", self, ("convergence", "boxes") if kind == "both" else (kind,)
            ),
        )

    def save(self, folder: str | PathLike[str]) -> None:
        """Write what `compare` writes with `out`, so that it can also be resumed from there."""
        store = Store(Path(folder), self.plan)
        store.claim()
        for run in self.runs:
            store.write_run(run)
        for problem, bound_db in self.bounds.items():
            store.write_bound(problem, bound_db)
        write_digest(self, store.folder)

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def __repr__(self) -> str:
        order = ", ".join(standing.solver for standing in self.ranking)
        return f"<Comparison of {len(self.runs)} runs, the best first: {order}>"


def write_digest(comparison: Comparison, folder: Path) -> None:
    """Write the tables and the pictures. They follow from the runs, and are never read back."""
    if not comparison.runs:
        return
    rows = [run.to_dict() for run in comparison.runs]
    texts = {
        "runs.csv": csv_text(list(rows[0]), (row.values() for row in rows)),
        "summary.csv": tables.records_csv(Summary, comparison.summary),
        "tests.csv": tables.records_csv(PairTest, comparison.tests),
        "summary.md": comparison.to_markdown(),
        "summary.tex": comparison.to_latex(),
    }
    for name, text in texts.items():
        write_atomically(folder / name, text)
    for kind in ("convergence", "boxes"):
        late.call("save_pictures", comparison.plot(kind), folder / kind)


def load_comparison(path: str | PathLike[str]) -> Comparison:
    """Read the folder of a comparison, or its `study.json`. It may still be running."""
    path = Path(path)
    path = path / STUDY_FILE if path.is_dir() else path
    with reading(path, "comparison") as saved:
        plan = Plan.from_dict(saved, path)
    store = Store(path.parent, plan)
    return Comparison(
        plan=plan,
        runs=tuple(run for run in map(store.read_run, plan.keys) if run is not None),
        bounds={name: db for each in plan.problems for name, db in store.read_bound(each).items()},
    )
