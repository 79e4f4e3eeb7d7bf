"""Beam tables and a wide beam against their targets, and the growth of a table, as Markdown.

Every figure is computed again from the exported integer codes, by plain sums.
Usage: python benchmarks/codebooks.py [CASE], where CASE may also be "growth".
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import ccaa_opt as co

CHIP = {"amplitude_step_db": 0.5, "max_dynamic_range_db": 15.5, "mainlobe_ratio": 1.3}
WIDE_AZIMUTHS = [-56, -48, -40, -32, -24, -17, -10, -3, 3, 10, 17, 24, 32, 40, 48, 56]
TABLES = {
    # The panel's shape, the SLL, the phase bits, the azimuths and elevations, and the target.
    "codebook-128": ((16, 8), -20, 6, WIDE_AZIMUTHS, [-12, -4, 4, 12], 1.6),
    "codebook-64": ((8, 8), -18, 5, [-45, -22, 0, 22, 45], [-30, -15, 0, 15, 30], 1.2),
}


def panel(shape):
    return co.Array.grid(shape, 0.5, element=co.Cosine(), boresight="x")


def weights_of(subject, bits, elements):
    with tempfile.TemporaryDirectory() as folder:
        co.export(subject, "codes", Path(folder) / "codes.csv")
        codes = np.genfromtxt(Path(folder) / "codes.csv", delimiter=",", names=True)
    turns = codes["phase_code"] / 2**bits
    weights = 10 ** (-codes["attenuation_code"] / 40) * np.exp(2j * np.pi * turns)
    return weights.reshape(-1, elements)


def field(weights, shape, y, z):
    """The field of a half-wave panel on the grid of direction cosines `y` by `z`."""
    along, up = (
        np.exp(1j * np.pi * np.outer(u, np.arange(n))) for u, n in zip((y, z), shape, strict=True)
    )
    element = np.sqrt((1 - np.add.outer(np.square(y), np.square(z))).clip(0))
    return np.abs(along @ weights.reshape(shape[::-1]).T @ up.T) * element


def table_row(name):
    shape, sll_db, bits, azimuths, elevations, target = TABLES[name]
    problem = co.ComplexProblem(
        panel(shape), objective="eirp", max_sll_db=sll_db, phase_bits=bits, **CHIP
    )
    began = time.process_time()
    table = co.codebook(problem, azimuth_deg=azimuths, elevation_deg=elevations, workers=1)
    seconds, losses, levels = time.process_time() - began, [], []
    steps = np.arange(-600, 601) / 50  # In half-widths of the main lobe, so its edges are samples.
    outside = np.maximum.outer(abs(steps), abs(steps)) >= 1
    for beam, weights in zip(table.beams, weights_of(table, bits, np.prod(shape)), strict=True):
        x, y, z = beam.entry.direction
        sky = field(weights, shape, y + steps * 2.6 / shape[0], z + steps * 2.6 / shape[1])
        losses.append(20 * np.log10(len(weights) * x / sky[600, 600]))
        levels.append(20 * np.log10(sky[outside].max() / sky.max()))
    return f"| `{name}` | {np.mean(losses):.2f} | {target} | {max(levels):.2f} | {seconds:.1f} |"


def wide_row():
    problem = co.PhaseProblem(panel((16, 8)), co.Beam(cover_deg=[60, 30]), phase_bits=6)
    began = time.process_time()
    result = co.solve(problem)
    seconds, weights = time.process_time() - began, weights_of(result, 6, 128)[0]
    sines = np.sin(np.radians(np.linspace(-30, 30, 601)))
    elevations = np.radians(np.linspace(-15, 15, 301))
    weakest = min(field(weights, (16, 8), sines * np.cos(e), [np.sin(e)]).min() for e in elevations)
    return f"| `wide-128` | {20 * np.log10(128 / weakest):.2f} | 16.8 | - | {seconds:.1f} |"


def growth():
    """Tables without any symmetry. The solver is the cheapest, so the table's own work shows."""
    problem = co.AmplitudeProblem(
        co.Array.linear(8, 0.5, boresight="x"), objective="eirp", max_sll_db=-20, mainlobe_ratio=1.3
    )

    def run(count):
        co.codebook(problem, "random", budget=2, azimuth_deg=np.linspace(1, 30, count), workers=1)

    run(2)
    figures = []
    for count in (64, 640):
        tracemalloc.start()
        began = time.process_time()
        run(count)
        figures.append((time.process_time() - began, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    slower, larger = np.divide(figures[1], figures[0])
    return f"From 64 to 640 beams, time grows {slower:.1f} times and memory {larger:.1f} times."


if __name__ == "__main__":
    cases = sys.argv[1:] or [*TABLES, "wide-128", "growth"]
    co.analyze(panel((4, 4)))  # Loads the kernels.
    print(
        "| Case | EIRP loss (dB) | Target | Highest SLL (dB) | CPU seconds |\n|---|--:|--:|--:|--:|"
    )
    for case in cases:
        print(
            table_row(case) if case in TABLES else wide_row() if case == "wide-128" else growth(),
            flush=True,
        )
