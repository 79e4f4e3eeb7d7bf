"""`ccaa-opt suites`: list the suites of benchmark problems, or show one."""

import dataclasses
from typing import TYPE_CHECKING, Annotated

import typer

from ccaa_opt.cli.console import JsonFlag, print_json, print_table

if TYPE_CHECKING:
    from ccaa_opt.io.suites import Suite


def command(
    name: Annotated[str | None, typer.Argument(help="A suite to show, such as papers.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the suites for `compare --suite`, or show the problems of one."""
    from ccaa_opt.io.suites import all_suites, load_suite

    suites = all_suites() if name is None else [load_suite(name)]
    if as_json:
        print_json([dataclasses.asdict(suite) for suite in suites])
    elif name is None:
        rows = [(suite.name, suite.about, str(len(suite.problems))) for suite in suites]
        print_table(("Suite", "About", "Problems"), rows, left=2)
        print("\n`ccaa-opt suites NAME` shows a suite's problems.")
    else:
        _print_suite(suites[0])


def _print_suite(suite: "Suite") -> None:
    sources: list[str] = []

    def cell(value: float | None, source: str | None) -> str:
        if source is None:
            return "-"
        if source not in sources:
            sources.append(source)
        return f"{'-' if value is None else format(value, '.2f')} [{sources.index(source) + 1}]"

    rows = [
        (
            each.name,
            cell(each.published, each.paper and f"the paper {each.paper}"),
            cell(each.best_known, each.best_known_source),
            cell(each.bound, each.bound_source),
        )
        for each in suite.problems
    ]
    print(f"{suite.name}: {suite.about}\n")
    print_table(("Problem", "Published (dB)", "Best known (dB)", "Bound (dB)"), rows)
    print()
    for number, source in enumerate(sources, start=1):
        print(f"[{number}] {source}")
    print(f"\nA name such as {suite.problems[0].full_name} works wherever a spec's path does.")
