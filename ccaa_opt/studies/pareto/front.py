"""A front, and its saved form."""

import dataclasses
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ccaa_opt import late
from ccaa_opt.antenna.metrics import Metrics
from ccaa_opt.errors import InputError, check_count, check_number
from ccaa_opt.io.keeping import check_not_inputs, keep_earlier
from ccaa_opt.io.results import FRONT_FILE, STUDY_FILE, json_text, result_from_dict
from ccaa_opt.io.spec import Spec
from ccaa_opt.io.writing import check_writable, csv_text, write_atomically
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.axes import Objective
from ccaa_opt.problems.base import Problem
from ccaa_opt.problems.pareto import ParetoProblem
from ccaa_opt.solvers.result import Result
from ccaa_opt.studies.folders import FORMAT, reading
from ccaa_opt.studies.pareto.archive import hypervolume_of, nearest_to_ideal

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Front:
    """A Pareto front: feasible designs of which none beats another in every objective.

    It is a sequence of ordinary results, in rising order of the second objective, so `front[0]` is
    a `Result`. All figures come from the exact evaluation.

    Attributes
    ----------
    values : ndarray of shape (points, objectives)
        The points' figures, with their own signs and units.
    reference : tuple of float
        The worst value of each objective that counts. The hypervolume is measured from it.
    knee_index : int or None
        The index of the point where the front bends most, or None if it hardly bends.
    solver : str
        The name of the solver that found it.
    history : tuple of (int, ndarray)
        The front so far at fixed counts of evaluations, by the fast approximation. A sweep has
        none.
    """

    problem: Problem
    points: tuple[Result, ...]
    values: Floats
    reference: tuple[float, ...]
    knee_index: int | None
    solver: str
    seed: int
    evaluations: int
    seconds: float
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    interrupted: bool = False
    history: tuple[tuple[int, Floats], ...] = ()

    @property
    def objectives(self) -> tuple[Objective, ...]:
        """The `key`, `label` and `sign` of each column of `values`."""
        return objectives_of(self.problem)

    @property
    def hypervolume(self) -> float:
        """The volume between the front and `reference`, in the product of the figures' units."""
        return hypervolume_of(self.values * self._signs, self._signs * self.reference)

    @property
    def knee(self) -> Result | None:
        """The point at `knee_index`. Where the front has no knee, the one nearest to the ideal."""
        if self.knee_index is None and self.points:
            return self.points[nearest_to_ideal(self.values * self._signs)]
        return None if self.knee_index is None else self.points[self.knee_index]

    @property
    def _signs(self) -> Floats:
        return np.array([objective.sign for objective in self.objectives])

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[Result]:
        return iter(self.points)

    def __getitem__(self, index: int) -> Result:
        return self.points[index]

    def to_dict(self) -> dict[str, Any]:
        """Return what `save` writes as `front.json`.

        Returns
        -------
        dict
            Each point's `spec` holds only the tables that differ from the front's own `spec`.
        """
        if not isinstance(self.problem, ParetoProblem):
            raise InputError(
                f"The front of a {self.problem.kind} problem has no saved form. Use its `values`, "
                "and each point's `x`."
            )
        points = [point.to_dict() for point in self.points]
        for point in points:
            point["spec"] = {table: point["spec"][table] for table in ("problem", "solver")}
        return {
            "format": FORMAT,
            "kind": "front",
            **problem_to_dict(self.problem),
            "solver": self.solver,
            "seed": self.seed,
            "evaluations": self.evaluations,
            "seconds": self.seconds,
            "interrupted": self.interrupted,
            "hypervolume": self.hypervolume,
            "reference": dict(zip(self.problem.objective_names, self.reference, strict=True)),
            "knee": self.knee_index,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "front": points,
            "history": [[spent, values.tolist()] for spent, values in self.history],
        }

    def save(self, folder: str | PathLike[str]) -> None:
        """Write `front.json`, `front.csv`, the picture, and each point as `points/N.json`.

        If this front is interrupted or empty, one that is already in `folder` is first copied to a
        new folder `earlier-N` there. A file that the spec reads is never replaced.

        Parameters
        ----------
        folder : path
            It is created if it does not exist.
        """
        folder, saved = Path(folder), self.to_dict()
        check_front_folder(folder, cast("ParetoProblem", self.problem).problem.array.input_files)
        if self.interrupted or not self.points:
            reason = "This run was interrupted" if self.interrupted else "This front is empty"
            keep_earlier(folder, _front_files(folder), reason)
        write_atomically(folder / FRONT_FILE, json_text(saved))
        write_atomically(folder / "front.csv", self._csv())
        for number, point in enumerate(self.points, start=1):
            write_atomically(folder / "points" / f"{number}.json", json_text(point.to_dict()))
        for path in folder.glob("points/*.json"):  # Those of a longer front that was here before.
            if re.fullmatch("[0-9]+", path.stem) and int(path.stem) > len(self):
                path.unlink()
        late.call("save_pictures", self.plot(), folder / "front")

    def plot(self, *others: "Front") -> "Figure":
        """Draw the front with its knee.

        Parameters
        ----------
        *others : Front
            Fronts with the same objectives, to draw in the same axes.

        Returns
        -------
        matplotlib.figure.Figure
        """
        for other in others:
            if not isinstance(other, Front) or other.objectives != self.objectives:
                raise InputError(
                    f"{other!r} is no front with the objectives of {self!r}. Plot it separately."
                )
        return cast("Figure", late.call("plot_fronts", [self, *others]))

    def _csv(self) -> str:
        metrics = [field.name for field in dataclasses.fields(Metrics)]
        extra = list(self.points[0].antenna.extra) if self.points else []
        ranged = bool(self.points) and self.points[0].worst is not None
        added = {  # The objectives that are not among the nominal metrics.
            f"worst_{each.key}" if ranged and each.varies else each.key: column
            for column, each in enumerate(self.objectives)
            if each.of_plugin or (ranged and each.varies)
        }
        extra += added
        knee = self.knee_index
        rows = (
            [
                i + 1,
                *dataclasses.astuple(point.metrics),
                *point.antenna.extra.values(),
                *self.values[i, list(added.values())].tolist(),
                point.overall.sll_db,
                point.bound_db,
                int(i == knee),
            ]
            for i, point in enumerate(self.points)
        )
        return csv_text(["point", *metrics, *extra, "overall_sll_db", "bound_db", "knee"], rows)

    def __repr__(self) -> str:
        return (
            f"<Front of {self.solver}: {len(self)} points in "
            f"{', '.join(self.problem.objective_names)}, hypervolume {self.hypervolume:.6g}>"
        )


def single_problem(problem: Problem) -> Problem:
    """Return the problem of which each point of a front is a result."""
    return problem.problem if isinstance(problem, ParetoProblem) else problem


def objectives_of(problem: Problem) -> tuple[Objective, ...]:
    """Return the objectives of any problem that has several."""
    if isinstance(problem, ParetoProblem):
        return problem.objectives
    return tuple(Objective(name, name) for name in problem.objective_names)


def _front_files(folder: Path) -> list[Path]:
    """Return the files in `folder` that saving a front may replace or delete."""
    names = (FRONT_FILE, "front.csv", "front.png", "front.pdf")
    return [*(folder / name for name in names), *folder.glob("points/*.json")]


def problem_to_dict(problem: ParetoProblem) -> dict[str, Any]:
    """Return the keys that state a front's problem in a saved file."""
    return {
        "spec": problem.problem.to_spec(),
        "objectives": list(problem.chosen),
        "min_fnbw_deg": problem.min_fnbw_deg,
    }


def problem_from_dict(saved: Mapping[str, Any], path: Path) -> ParetoProblem:
    """Undo `problem_to_dict`. Errors name `path`."""
    low = saved["min_fnbw_deg"]
    widths = None if low is None else [low, saved["spec"]["problem"]["max_fnbw_deg"]]
    whole = Spec.of(saved["spec"], path).problem()
    return ParetoProblem(whole, saved["objectives"], fnbw_deg=widths)


def check_front_folder(folder: Path, inputs: Collection[Path] = ()) -> None:
    """Raise `InputError` unless a front can be saved in `folder` without harm to other files."""
    check_not_inputs(_front_files(folder), inputs)
    check_writable(folder)
    foreign = not (folder / FRONT_FILE).exists() and any(folder.glob("points/*.json"))
    if foreign or (folder / STUDY_FILE).exists():
        held = "a folder `points` of its own" if foreign else "a comparison"
        raise InputError(f"{folder} holds {held}. Save the front in another folder.")


def load_front(path: str | PathLike[str]) -> Front:
    """Read a saved Pareto front.

    Parameters
    ----------
    path : path
        A `front.json`, or the folder that holds one.

    Returns
    -------
    Front
    """
    path = Path(path)
    return read_front(path / FRONT_FILE if path.is_dir() else path)


def read_front(path: Path, problem: ParetoProblem | None = None) -> Front:
    """Read the file of a front. Pass its `problem` where that is already at hand."""
    with reading(path, "front") as saved:
        problem = problem or problem_from_dict(saved, path)
        points = tuple(_points(saved, problem.problem, path))
        rows = [problem.row(point.design, point.metrics, point.objective) for point in points]
        signs = [objective.sign for objective in problem.objectives]
        keys, knee = problem.objective_names, saved["knee"]
        return Front(
            problem=problem,
            points=points,
            values=np.reshape(rows, (-1, len(signs))) * signs,
            reference=tuple(check_number("reference", saved["reference"][key]) for key in keys),
            knee_index=None if knee is None else check_count("knee", knee, 0, len(points) - 1),
            solver=str(saved["solver"]),
            seed=check_count("seed", saved["seed"], 0),
            evaluations=check_count("evaluations", saved["evaluations"], 0),
            seconds=check_number("seconds", saved["seconds"], 0),
            notes=tuple(map(str, saved["notes"])),
            warnings=tuple(map(str, saved["warnings"])),
            interrupted=bool(saved["interrupted"]),
            history=tuple(
                (check_count("history", spent), np.array(values, float).reshape(-1, len(signs)))
                for spent, values in saved.get("history", ())
            ),
        )


def _points(saved: Mapping[str, Any], whole: ArrayProblem, path: Path) -> Iterator[Result]:
    for point in saved["front"]:
        spec = saved["spec"] | point["spec"]
        swept = spec["problem"] != saved["spec"]["problem"]
        yield result_from_dict(point | {"spec": spec}, path, None if swept else whole)
