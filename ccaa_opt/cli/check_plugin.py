"""`ccaa-opt check-plugin`: run the conformance checks on one solver or part, or a whole plugin."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ccaa_opt.cli.console import NOT_MET, JsonFlag, print_json, print_table, progress_bar

if TYPE_CHECKING:
    from ccaa_opt.solvers.conformance import Outcome
    from ccaa_opt.solvers.registry import SolverInfo


def command(
    name: Annotated[
        str,
        typer.Argument(help="A plugin or its package, or the name of a solver or another part."),
    ],
    patience: Annotated[
        float,
        typer.Option(help="A solver that evaluates nothing for this many seconds has hung."),
    ] = 30.0,
    spec: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A small spec on which to try the parts that it uses."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Check a plugin's solvers, limits, objectives, elements and kinds of problem."""
    from ccaa_opt.errors import InputError
    from ccaa_opt.io.spec import load_problem
    from ccaa_opt.plugins import stdout_to_stderr
    from ccaa_opt.solvers.conformance.trial import exit_if_frozen
    from ccaa_opt.solvers.registry import describe_solver, entries_named
    from ccaa_opt.studies.parts.kit import check_part, is_used, name_of, parts_named

    report: list[tuple[str, Outcome]] = []
    with exit_if_frozen(patience), stdout_to_stderr(), progress_bar("Checking") as show:
        entries = entries_named(name)
        parts = parts_named(name, own_name=not entries)
        if not (parts or entries):
            entries = [describe_solver(name)[0]]
        example = None if spec is None else load_problem(spec)
        used = [part for part in parts if example is not None and is_used(part, example)]
        if spec is not None and not used:
            raise InputError(
                f"{spec} uses no limit, element or kind of problem of {name!r}. Give a spec that "
                "uses one, or leave --spec out."
            )
        total = len(entries) + len(parts)
        for done, info in enumerate(entries):
            show(done / total, info.name)
            report += [(info.name, outcome) for outcome in _check(info, patience)]
        for done, part in enumerate(parts, len(entries)):
            show(done / total, name_of(part))
            outcomes = check_part(part, example if part in used else None)
            report += [(name_of(part), outcome) for outcome in outcomes]
    if as_json:
        print_json([{"solver": s, **dataclasses.asdict(o), "ok": o.ok} for s, o in report])
    else:
        rows = [(solver, o.name, o.status, o.detail) for solver, o in report]
        print_table(("Part", "Check", "Outcome", "Detail"), rows, left=4)
        failed = sum(outcome.status == "failed" for _, outcome in report)
        print(f"\n{failed} of {len(report)} checks failed." if failed else "\nNo check failed.")
    if not all(outcome.ok for _, outcome in report):
        raise typer.Exit(NOT_MET)


def _check(info: "SolverInfo", patience: float) -> list["Outcome"]:
    from ccaa_opt.solvers.conformance import Outcome, check_solver

    if info.reason is not None:
        return [Outcome("loads", "failed", f"Package {info.package}: {info.reason}.")]
    return check_solver(info.name, patience=patience)
