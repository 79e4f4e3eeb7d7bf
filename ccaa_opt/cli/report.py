"""`ccaa-opt report`."""

from pathlib import Path
from typing import Annotated

import typer

from ccaa_opt.cli.console import JsonFlag, print_json, progress_bar


def command(
    result: Annotated[
        Path, typer.Argument(help="What solve, pareto or compare saved: the folder, or its JSON.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")],
    as_json: JsonFlag = False,
) -> None:
    """Write one HTML page, which needs no network, for a result, a front or a comparison."""
    from ccaa_opt.report.page import write_report

    with progress_bar("report") as show:
        write_report(result, out, progress=lambda share: show(share, ""))
    if as_json:
        print_json({"path": str(out)})
    else:
        print(f"Wrote {out}")
