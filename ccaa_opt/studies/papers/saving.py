"""What `reproduce --out` writes."""

from collections.abc import Sequence
from pathlib import Path

import tomli_w

from ccaa_opt.io.writing import write_atomically
from ccaa_opt.studies.papers.cases import DEFAULT_SOLVER, Case
from ccaa_opt.studies.papers.rows import Row
from ccaa_opt.studies.papers.table import as_csv, as_markdown


def save_specs(cases: Sequence[Case], folder: Path, seed: int) -> None:
    """Copy each case's spec to `CASE.toml`, and write each of its reruns as `CASE.METHOD.toml`."""
    for case in cases:
        if case.path is None:
            continue
        write_atomically(folder / case.path.name, case.path.read_bytes())
        for method in case.methods:
            if method.solver is not None and method.name != DEFAULT_SOLVER:
                tables = case.tables(method)
                tables["solver"]["seed"] = seed
                heading = f"# {case.name} by {method.name}, with the paper's cost and limits.\n\n"
                path = folder / f"{case.name}.{method.name}.toml"
                write_atomically(path, heading + tomli_w.dumps(tables))


def save_table(rows: Sequence[Row], folder: Path) -> None:
    """Write `table.csv` and `table.md`."""
    write_atomically(folder / "table.csv", as_csv(rows))
    write_atomically(folder / "table.md", as_markdown(rows))
