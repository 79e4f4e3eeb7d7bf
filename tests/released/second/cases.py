"""What the second release, commit 7062dc7, added to the first: problems, commands and objects."""

import json
from pathlib import Path

import tomli_w

import ccaa_opt as co
from released import cases as first
from released import survey
from released.cases import AZIMUTH, COSINE, ELEVATION, GRID, LINE, MM, RING, RINGS, spec

DATA = Path(__file__).parent / "data"

VOGEL = {"kind": "vogel", "count": 7, "radius": 1.2}
SPIRAL = {"kind": "underbrink", "count": 9, "arms": 3, "radius": 1.5, "inner_radius": 0.4}
TRIANGLES = {"kind": "triangular", "shape": [3, 3], "spacing": 0.6}
TILES = {"kind": "grid", "shape": [4, 2], "spacing": 0.5, "subarray": [2, 1]}
TILTED = {"kind": "points", "positions": [[0, 0], [70, 0], [0, 60], [70, 60]], **MM}
TILTED |= {"normals": [[0, 0.5, 1], [0.5, 0, 1], [0, -0.5, 1], [-0.5, 0, 1]], "roll_deg": 10}

COUPLED = {"kind": "dipole", "axis": "z", "length": 0.47, "coupling": True, "impedance_ohm": 73}
OUTWARD = COSINE | {"facing": "outward"}
EMBEDDED = {"kind": "embedded", "files": "port_*.ffd", "phase_reference": "element"}
BAND = {"scan_deg": 20, "band_hz": [2.2e9, 2.6e9], "steering": "phase"}
MASK = [{"theta_deg": [-5, 5], "min_db": -3}, {"off_axis_deg": [40, 90], "max_db": [-6, -10]}]

PROBLEMS = {
    "positions": spec("positions", VOGEL, min_spacing=0.4, max_radius=1.5, mainlobe_deg=60),
    "positions-symmetric": spec(
        "positions", SPIRAL, min_spacing=0.1, symmetry=3, amplitudes=True, mainlobe_deg=60
    ),
    "mask": spec("complex", LINE, ELEVATION, mask=MASK),
    "directivity": spec("amplitude", TRIANGLES, objective="directivity", max_sll_db=-10),
    "beamwidth": spec("amplitude", LINE, objective="beamwidth", max_sll_db=-15),
    "fewest": spec("thinning", RINGS, objective="elements", max_sll_db=-6, max_fnbw_deg=90),
    "scan-band": spec("amplitude", GRID, BAND, {"kind": "3gpp"}, mainlobe_deg=100),
    "subarrays": spec(
        "amplitude",
        TILES,
        group="subarray",
        amplitude_step_db=0.5,
        max_dynamic_range_db=10,
        min_directivity_dbi=5,
        max_pointing_deg=3,
    ),
    "outward": spec("complex", RING, AZIMUTH, OUTWARD, mainlobe_deg=100),
    "polarised": spec(
        "amplitude", TILTED, {"polarisation": "y"}, COSINE, max_cross_pol_db=-3, mainlobe_deg=90
    ),
    "coupled": spec(
        "complex",
        RING,
        AZIMUTH,
        COUPLED,
        mainlobe_deg=100,
        max_active_reflection_db=10,
        min_realised_gain_dbi=-10,
    ),
    "embedded": spec("amplitude", GRID | {"shape": [2, 1]}, None, EMBEDDED, mainlobe_deg=90),
}

STUDY = "compare mask.toml --solver npso --solver rga --budget 40 --workers 1 --out comparison"

# These run in a folder that `prepare` has filled, beside a copy of the stored results.
COMMANDS = [
    "analyze scan-band.toml",
    "analyze coupled.toml",
    "analyze mask.toml --weights results/mask.json",
    "solve subarrays.toml --solver npso --budget 100 --out solved",
    "solve scan-band.toml --solver npso --budget 20",
    "pareto line.toml --solver npso --budget 400 --fnbw 50 60 --points 2 --workers 1",
    "compare line.toml --solver npso --solver rga --seeds 2 --budget 200 --workers 1",
    "export results/subarrays.json --format codes --out codes.csv",
    "export results/positions.json --format acoular --frequency-hz 1e9 --out layout.xml",
    "solvers npso",
    "check-plugin npso",
]

# Sweeps and tolerance studies cannot be loaded, so their stored figures are computed again.
STUDIES = {
    "sweep": "sweep results/coupled.json --phi-deg 15,25 --frequency-ratio 1",
    "tolerance": "tolerance results/subarrays.json --amplitude-db 0.3 --phase-deg 3 --trials 5",
}


def stored(name):
    return json.loads((DATA / name).read_text("utf-8"))


def prepare(folder):
    """Write the spec of each problem into `folder`, with the files that the specs name."""
    for port in (1, 2):
        rows = [f"{port + theta / 180} 0.1 0.2 0" for theta in range(0, 181, 45) for _ in range(5)]
        lines = ["0 180 5", "0 360 5", "Frequencies 1", "Frequency 2.4e9", *rows]
        (folder / f"port_{port}.ffd").write_text("\n".join(lines) + "\n")
    (folder / "line.toml").write_text(first.FILES["line.toml"])
    for name, tables in PROBLEMS.items():
        (folder / f"{name}.toml").write_text(tomli_w.dumps(tables))


def objects():
    """One object of each kind whose members the API reference lists, got as a user gets it."""
    found, seen = survey.objects(), {}

    class Watcher(co.Requirement):
        key, what = "max_watched_by_the_release_tests", "the watched figure"

        def value(self, reading):
            seen.update(Requirement=self, Reading=reading)
            return reading.efficiency

        def constrain(self, form):
            seen.update(Minimax=form)
            return form

    co.register(Watcher)
    line = co.Array.linear(6, 0.5)
    problem = co.AmplitudeProblem(line, max_fnbw_deg=60, max_watched_by_the_release_tests=2)
    result = co.solve(problem, "convex")
    spread = co.tolerance(result, trials=2).requirements
    return (
        found
        | seen
        | {
            "ArrayProblem": problem,
            "Problem": problem,
            "Check": result.requirements[0],
            "Spread": spread[0],
            "Element": co.Cosine(),
            "Variables": problem.variables,
        }
    )
