import pytest

from cli.specs import LINE, QUICK

RINGS = {"kind": "rings", "radii": [1, 2], "spacing": 0.5}


@pytest.mark.parametrize(
    "array",
    [
        LINE | {"count": 2_000_000_000},
        LINE | {"spacing": 1e-9},
        LINE | {"spacing": 1e7},
        RINGS | {"spacing": 1e-9},
        RINGS | {"radii": [1e7]},
        RINGS | {"layers": 2_000_000_000, "layer_spacing": 0.5},
        RINGS | {"layers": 2, "layer_spacing": 1e7},
        RINGS | {"units": "m", "frequency_hz": 1e15},
        {"kind": "rings", "counts": [2_000_000_000], "spacing": 0.5},
        {"kind": "rings", "counts": [8], "spacing": 1e-9},
        {"kind": "grid", "shape": [50_000, 40_000], "spacing": 0.5},
    ],
)
def test_an_array_past_a_limit_is_refused(program, spec, array):
    ran = program("analyze", spec(array))
    assert ran.status == 2
    assert "is over the limit of" in ran.err


@pytest.mark.parametrize(
    ("array", "problem"),
    [
        (RINGS, {"kind": "rings", "max_radius": 1e7}),
        (RINGS, {"kind": "rings", "max_radius": 280}),
        (RINGS, {"kind": "rings", "min_spacing": 1e-9}),
        (LINE, {"kind": "spacing", "spacing_range": [0.5, 1e7]}),
        (LINE, {"kind": "spacing", "spacing_range": [1e-9, 1]}),
        (RINGS | {"radii": [1]}, {"kind": "spacing", "spacing_range": [0.5, 100]}),
        (RINGS | {"radii": [290]}, {"kind": "amplitude"}),
        (
            RINGS | {"radii": [20]},
            {"kind": "phase", "nulls": [{"theta_deg": 90, "width_deg": 170}]},
        ),
    ],
)
def test_a_search_past_a_limit_is_refused(program, spec, array, problem):
    ran = program("solve", spec(array, problem=problem), *QUICK)
    assert ran.status == 2
    assert "is over the limit of" in ran.err
