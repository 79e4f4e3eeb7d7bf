"""Wideband filters beside delay and sum, their bound and their targets.

Usage: python benchmarks/wideband.py. Times are those of the processor, for one search.
"""

import time
from pathlib import Path

import ccaa_opt as co

AIR = {"units": "mm", "frequency_hz": 1000, "wave_speed": 343}
SPEECH = co.Beam(90, 0, band_hz=[200, 7000])


def speech(array: co.Array, taps: int, least_db: float) -> co.FilterProblem:
    return co.FilterProblem(
        array, SPEECH, sample_rate_hz=16000, taps=taps, min_white_noise_gain_db=least_db
    )


CASES = {
    "rings-15": (speech(co.Array.rings([7, 7], [15, 25], centre=True, **AIR), 64, -10), 11.37),
    "ring-8": (speech(co.Array.rings([8], [100], **AIR), 28, 0), 9.05),
    "constant-beam": (
        co.load_problem(Path(__file__).parents[1] / "examples/constant-beam.toml"),
        0,
    ),
}

if __name__ == "__main__":
    print("| Case | Delay and sum | Filters | Target | Bound | HPBW | Limits met | Seconds |")
    print("|---|--:|--:|--:|--:|--:|---|--:|")
    for name, (problem, target) in CASES.items():
        began = time.process_time()
        result = co.solve(problem)
        seconds, found = time.process_time() - began, result.filters
        cells = [
            name,
            f"{found['delay_and_sum']['mean_directivity_db']:.2f}",
            f"{found['mean_directivity_db']:.2f}",
            f"{target or '-'}",
            f"{-result.bound_db:.2f}",
            f"{found['min_hpbw_deg']:.0f} to {found['max_hpbw_deg'] or 360:.0f}",
            "yes" if result.feasible else "NO",
            f"{seconds:.1f}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
