"""The rate of a comparison on two local workers, against one.

The study is sized to take about a minute on one worker. Each timing is of the whole command, with
its start, its saved runs and its pictures. Exits 1 if the ratio is under 1.7 or the runs differ.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SECONDS, TARGET = 60, 1.7
SPEC = """
array = { kind = "rings", counts = [6, 8, 10], spacing = [0.55, 0.606, 0.75], centre = true }
beam = { theta_deg = 90, region = "azimuth" }
problem = { kind = "amplitude", max_fnbw_deg = 60.1 }
"""
STUDY = ["--solver", "npso", "--solver", "diwo", "--budget", "300000", "--json"]


def timed(folder: Path, seeds: int, workers: int) -> tuple[float, list[dict]]:
    """Return the command's seconds, and its runs."""
    command = [sys.executable, "-m", "ccaa_opt", "compare", folder / "spec.toml", *STUDY]
    command += ["--seeds", seeds, "--workers", workers, "--out", folder / f"{seeds}-{workers}"]
    began = time.perf_counter()
    done = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, check=True)
    return time.perf_counter() - began, json.loads(done.stdout)["runs"]


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "spec.toml").write_text(SPEC)
        a_seed = sum(run["seconds"] for run in timed(folder, 1, 1)[1])
        seeds = max(2, round(SECONDS / a_seed))
        (one, alone), (two, shared) = (timed(folder, seeds, workers) for workers in (1, 2))
    same = [run["sll_db"] for run in alone] == [run["sll_db"] for run in shared]
    print(f"{len(alone)} runs: {one:.1f} s on one worker, {two:.1f} s on two")
    busy, both = (sum(run["seconds"] for run in runs) for runs in (alone, shared))
    print(f"Outside the runs: {one - busy:.1f} s and {two - both / 2:.1f} s")
    print(f"A run takes {both / busy:.2f} times as long while the other core is busy")
    print(f"Ratio {one / two:.2f} (target {TARGET}); the runs {'agree' if same else 'DIFFER'}")
    return 0 if same and one / two >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
