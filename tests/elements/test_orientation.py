"""Turned elements and polarisation, against plain sums and closed forms."""

import numpy as np
import pytest

import ccaa_opt as co
from elements.plain_fields import axes, outward_cosines, short_dipoles, sll_db

THETA, PHI = np.arange(0, 181, 10.0), np.arange(0, 360, 10.0)


def cylinder(exponent=1.0, count=10, layers=2):
    element = co.Cosine(exponent, facing="outward")
    return co.Array.rings([count], spacing=0.5, layers=layers, layer_spacing=0.5, element=element)


def test_a_cylinder_has_the_plain_vector_field_and_its_directivity():
    array, rng = cylinder(), np.random.default_rng(1)
    design = co.Design(array, rng.normal(size=(len(array), 2)) @ [1, 1j])
    theta, phi = np.meshgrid(np.arange(1, 180, 2.0), np.arange(0, 360, 2.0), indexing="ij")
    u, down, across = axes(theta, phi)
    plain = outward_cosines(array.positions, u) @ design.weights
    for ours, axis in zip(design.vector_field(theta, phi), (down, across), strict=True):
        assert ours == pytest.approx((plain * axis).sum(-1), abs=1e-9)
    power = (np.abs(plain) ** 2).sum(-1)
    assert np.abs(design.field(theta, phi)) ** 2 == pytest.approx(power)
    dbi = 10 * np.log10(power[30, 10] / np.average(power, weights=np.sin(np.radians(theta))))
    found = co.measure(design, co.Beam(61, 20, "azimuth"))
    assert found.directivity_dbi == pytest.approx(dbi, abs=0.01)


@pytest.mark.parametrize("exponent", [0.0, 1.0])
def test_the_measurement_and_the_estimate_follow_patterns_with_kinks(exponent):
    array, beam = cylinder(exponent, 16, 1), co.Beam(65, 17.003, "azimuth")
    problem = co.AmplitudeProblem(array, beam, mainlobe_deg=70)
    x, off = np.random.default_rng(2).uniform(0.3, 1, len(array)), np.arange(-9000, 9000) / 50
    field = outward_cosines(array.positions, axes(65, 17.003 + off)[0], exponent)
    plain = sll_db(np.linalg.norm(field @ problem.design(x).weights, axis=1), off, 70)
    assert problem.assess(x).metrics.sll_db == pytest.approx(plain, abs=0.02)
    assert problem.evaluate(x).objectives[0, 0] == pytest.approx(plain, abs=0.1 if exponent else 1)


def test_the_total_field_of_two_components_is_solved_to_its_optimum():
    cvxpy = pytest.importorskip("cvxpy")
    array, off = cylinder(1, 12, 1), np.r_[45:316:1.0]
    result = co.solve(
        co.ComplexProblem(array, co.Beam(55, 10, "azimuth"), mainlobe_deg=90), "convex"
    )
    sides = outward_cosines(array.positions, axes(55, 10 + off)[0])
    look, down, _ = axes(55, 10)
    w = cvxpy.Variable(len(array), complex=True)
    parts = cvxpy.vstack([f(sides[:, k] @ w) for k in range(3) for f in (cvxpy.real, cvxpy.imag)])
    reference = down @ outward_cosines(array.positions, look) @ w == 1
    best = cvxpy.Problem(cvxpy.Minimize(cvxpy.max(cvxpy.norm(parts, axis=0))), [reference]).solve()
    assert result.metrics.sll_db == pytest.approx(20 * np.log10(best), abs=0.15)
    assert result.bound_db is None


def test_a_line_of_differing_elements_is_judged_on_its_loudest_roll():
    normals = [[0, np.sin(a), np.cos(a)] for a in np.radians([12, 70] * 4)]
    positions = np.outer(np.arange(8) * 0.6, [1, 0, 0])
    design = co.Design(co.Array.points(positions, normals=normals, element=co.Cosine()), np.ones(8))
    cone, roll = np.radians(np.arange(0, 180.1, 0.25))[:, None], np.radians(np.arange(-90, 91, 2))
    u = np.stack(
        np.broadcast_arrays(np.cos(cone), *(np.sin(cone) * f(roll) for f in (np.sin, np.cos))), -1
    )
    loudest = np.abs(design.field_toward(u)).max(axis=1)
    plain = sll_db(loudest, np.degrees(cone[:, 0]) - 90, 40)
    assert co.measure(design, co.Beam(), 40).sll_db == pytest.approx(plain, abs=0.1)
    one_plane = sll_db(np.abs(design.field_toward(u[:, 45])), np.degrees(cone[:, 0]) - 90, 40)
    assert abs(plain - one_plane) > 0.5


def test_the_3gpp_element_has_its_published_widths_and_floor():
    one = co.Array.points([[1, 0, 0]], element=co.Sector(facing="outward"))
    field = np.abs(co.Design(one, [1]).field([90, 90, 57.5, 90], [0, 32.5, 0, 170]))
    assert 20 * np.log10(field) == pytest.approx([8, 5, 5, -22])


@pytest.mark.parametrize(("turn", "hand"), [(-1j, "rhcp"), (1j, "lhcp")])
def test_crossed_dipoles_in_quadrature(turn, hand):
    """The hands are (1 + cos t) / 2 and (1 - cos t) / 2, and the directivity is 1.5."""
    fields = short_dipoles([[0, 0, 0]], [[1, turn, 0]], THETA[:, None], PHI)
    array = co.Array.points(
        [[0, 0]], element=co.Embedded(THETA, PHI, *fields, phase_reference="origin")
    )
    beam = co.Beam(0, 33, "elevation", polarisation=hand)
    found, half = co.analyze(array, beam).metrics, 2**0.5 - 1
    assert found.hpbw_deg == pytest.approx(2 * np.degrees(np.arccos(half)), abs=0.01)
    assert found.cross_pol_db == pytest.approx(20 * np.log10((1 - half) / 2), abs=0.01)
    assert found.directivity_dbi == pytest.approx(10 * np.log10(1.5), abs=1e-3)


def test_a_sequentially_rotated_array_has_its_diagonal_cross_polar_lobes():
    """Each hand is a 2 by 2 factor: cos(p) cos(q) for the right, and sin(p) sin(q) for the left."""
    corners, rolls = 0.35 * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]), [0, 90, 180, 270]
    array = co.Array.points(corners, roll_deg=rolls, element=co.Cosine(polarisation="x"))
    theta, weights = np.linspace(0, 80, 17), np.exp(-1j * np.radians(rolls))
    p = 2 * np.pi * 0.35 * np.sin(np.radians(theta)) / 2**0.5
    for hand, factor in (("rhcp", np.cos(p) ** 2), ("lhcp", np.sin(p) ** 2)):
        design = co.Design.fed(array, co.Beam(polarisation=hand), weights)
        plain = 2 * 2**0.5 * np.cos(np.radians(theta)) * factor
        assert np.abs(design.field(theta, 45)) == pytest.approx(plain, abs=1e-9)
    diagonal, principal = (
        co.analyze(array, co.Beam(0, phi, "elevation", polarisation="rhcp"), weights).metrics
        for phi in (45, 0)
    )
    edge = 2 * np.pi * 0.35 * np.sin(np.radians(diagonal.hpbw_deg / 2)) / 2**0.5
    assert diagonal.cross_pol_db == pytest.approx(
        20 * np.log10(np.tan(edge) ** 2 / 2**0.5), abs=0.01
    )
    assert principal.cross_pol_db == -150
    assert diagonal.efficiency == pytest.approx(1)


def test_a_shared_element_is_seen_in_one_component_through_the_pole():
    array = co.Array.grid([2, 6], 0.5, element=co.Dipole(0.01, "y"))
    total, theta = (
        co.analyze(array, co.Beam(0, 90, "elevation", polarisation=name)).metrics
        for name in ("total", "theta")
    )
    assert (theta.sll_db, theta.hpbw_deg) == pytest.approx((total.sll_db, total.hpbw_deg), abs=1e-3)
    assert theta.directivity_dbi == pytest.approx(total.directivity_dbi)


def test_the_cross_polar_level_can_be_limited():
    rolls = np.random.default_rng(3).uniform(-10, 40, 8)
    array = co.Array.points(np.outer(np.arange(8), [0.5, 0]), roll_deg=rolls, element=co.Cosine())
    problem = co.ComplexProblem(
        array, co.Beam(0, 0, "elevation", polarisation="y"), mainlobe_deg=44
    )
    free = co.solve(problem, "convex")
    limited = problem.replace(max_cross_pol_db=free.metrics.cross_pol_db - 2)
    held = co.solve(limited, "convex")
    assert held.feasible
    assert held.metrics.cross_pol_db <= free.metrics.cross_pol_db - 2
    estimate = limited.requirements[0].value(limited.estimate(held.x[None]))
    assert estimate[0] == pytest.approx(held.metrics.cross_pol_db, abs=0.05)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (
            lambda: co.Array.rings([6], [1], centre=True, element=co.Sector(facing="outward")),
            "z axis",
        ),
        (lambda: co.SpacingProblem(cylinder(layers=1), co.Beam(90, 0, "azimuth")), "moves the el"),
        (lambda: co.analyze(co.Array.linear(4, 0.5), co.Beam(polarisation="x")), "isotropic"),
        (lambda: co.AmplitudeProblem(cylinder(), co.Beam(90), max_cross_pol_db=-20), "co-polar"),
        (lambda: co.Array.points([[0, 0]], normals=[0, 0, 0], element=co.Cosine()), "nowhere"),
    ],
)
def test_what_has_no_meaning_is_refused(make, words):
    with pytest.raises(co.InputError, match=words):
        make()


@pytest.mark.parametrize("tilt", [0.0, -0.5])
def test_a_beam_in_a_rings_plane_is_judged_on_both_sides_if_they_differ(tilt):
    positions = co.Array.rings([6], spacing=0.5).positions
    normals = positions / np.linalg.norm(positions[0]) + [0, 0, tilt]
    array = co.Array.points(positions, normals=normals, element=co.Cosine())
    default, stated = (
        co.analyze(array, co.Beam(90, 0, "elevation", half_space)).metrics
        for half_space in (None, not tilt)
    )
    assert default == stated
