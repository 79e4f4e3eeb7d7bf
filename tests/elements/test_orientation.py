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


SOUND = {"units": "m", "frequency_hz": 2000, "wave_speed": 343}


def test_sound_is_a_plain_sum_however_the_microphones_face():
    rng = np.random.default_rng(3)
    normals, u = (v / np.linalg.norm(v, axis=1)[:, None] for v in rng.normal(size=(2, 24, 3)))
    turned = {"normals": normals, "roll_deg": rng.uniform(0, 360, 24)}
    array = co.Array.points(0.05 * normals, element=co.Cosine(2), **turned, **SOUND)
    weights = rng.normal(size=24) + 1j * rng.normal(size=24)
    terms = (u @ normals.T).clip(0) ** 2 * np.exp(2j * np.pi * u @ array.positions.T)
    design = co.Design.fed(array, co.Beam(polarisation="x"), weights)
    assert design.field_toward(u) == pytest.approx(terms @ weights)
    assert not array.warnings


def test_a_solved_ring_of_microphones_has_the_pattern_of_a_plain_sum():
    theta = np.arange(0, 181.0)
    cardioid = (1 + np.cos(np.radians(theta[:, None]))) / 2
    element = co.TabulatedElement(theta, [0], cardioid, facing="outward")
    ring = co.Array.rings([12], [0.17], element=element, **SOUND)
    result = co.solve(co.AmplitudeProblem(ring, co.Beam(0, 0, "elevation"), mainlobe_deg=60))
    off = np.linspace(-90, 90, 1801)
    u = np.column_stack([np.sin(np.radians(off)), 0 * off, np.cos(np.radians(off))])
    along = u @ ring.positions.T
    field = (1 + along / np.linalg.norm(ring.positions[0])) * np.exp(2j * np.pi * along)
    plain = sll_db(field @ result.design.weights, off, 60)
    assert result.metrics.sll_db == pytest.approx(plain, abs=0.02) and plain < -15


@pytest.mark.filterwarnings("error")
def test_a_microphones_table_keeps_the_sign_of_its_back_lobe(tmp_path):
    rows = (f"{t},{abs(np.cos(np.radians(t)))},{180 * (t > 90)}" for t in range(0, 181, 10))
    (tmp_path / "eight.csv").write_text("\n".join(["theta,field,phase_deg", *rows]))
    (tmp_path / "spec.toml").write_text(
        'array = {kind = "rings", counts = 2, radii = 0.25, wave_speed = 343}\n'
        'element = {kind = "file", path = "eight.csv", facing = "outward"}\n'
        'problem = {kind = "amplitude"}\nbeam = {theta_deg = 90}'
    )
    design = co.Design(co.load_problem(tmp_path / "spec.toml").array, [1, 1])
    along = np.sin(np.radians([90, 50, 20]))
    true = 2 * along * np.sin(np.pi / 2 * along)
    assert abs(design.field([90, 50, 20], 0)) == pytest.approx(true, abs=1e-3)


@pytest.mark.parametrize("side", [1, -1])
def test_a_nearly_flat_panel_radiates_like_a_flat_one(side):
    places = co.Array.grid([4, 4], 0.5).positions
    normals = np.random.default_rng(1).uniform(-0.1, 0.1, (16, 3)) * [1, 1, 0] + [0, 0, side]
    bent = co.Array.points(places, normals=normals, element=co.Cosine())
    assert abs(co.Design(bent, np.ones(16)).field(90 - 90 * side, 0)) == pytest.approx(16, rel=0.01)
    assert not bent.warnings


@pytest.mark.parametrize(
    ("tilt_deg", "roll_deg", "element", "warned"),
    [
        (15, None, co.Cosine(), True),
        (0, [0, 180, 0, 180], co.Cosine(), True),
        (15, [-90, -180, -270, 0], co.Cosine(), False),
        (0, [0, 90, 180, 270], co.Cosine(polarisation="rhcp"), False),
        (15, None, co.Dipole(axis="z"), False),
        (90, None, co.Cosine(), False),
    ],
)
def test_polarisations_that_cancel_are_named(tilt_deg, roll_deg, element, warned):
    places, tilt = co.Array.rings([4], [0.5]).positions, np.radians(tilt_deg)
    normals = 2 * places * np.sin(tilt) + [0, 0, np.cos(tilt)]
    array = co.Array.points(places, normals=normals, roll_deg=roll_deg, element=element)
    assert any("180 degrees apart" in each for each in array.warnings) == warned
    if warned:
        assert abs(co.Design(array, np.ones(4)).field(0, 0)) < 1e-6


@pytest.mark.parametrize(("polarisation", "empty"), [("y", 1), ("x", 0)])
def test_the_3gpp_element_is_purely_theta_or_phi_about_its_up_axis(polarisation, empty):
    one = co.Array.points(
        [[0, 0]], normals=[[1, 2, 0]], element=co.Sector(polarisation=polarisation)
    )
    theta, phi = np.random.default_rng(1).uniform(1, [179, 360], (50, 2)).T
    design = co.Design(one, [1])
    both = np.abs(design.vector_field(theta, phi))
    assert both[empty].max() < 1e-12
    assert both[1 - empty] == pytest.approx(abs(design.field(theta, phi)))


def test_the_axial_ratio_of_crossed_dipoles():
    """In quadrature, their ellipse has the axes 1 and cos(theta)."""
    pair = co.Array.points([[0, 0], [0, 0.01]], roll_deg=[0, 90], element=co.Dipole(0.001))
    for theta, ratio in ((0, 1), (60, 2)):
        found = co.measure(co.Design(pair, [1, -1j]), co.Beam(theta, 0, "elevation"))
        assert found.axial_ratio_db == pytest.approx(20 * np.log10(ratio), abs=1e-4)
    assert co.measure(co.Design(pair, [1, 1]), co.Beam(0, 0, "elevation")).axial_ratio_db is None


def test_the_active_vswr_is_that_of_the_active_reflection():
    fields = short_dipoles([[0, 0, 0]] * 2, [[1, 0, 0]] * 2, THETA[:, None], PHI)
    network = [[0.1, 0.2], [0.2, 0.1]]
    ports = co.Embedded(THETA, PHI, *fields, phase_reference="element", network=network)
    line, beam = co.Array.linear(2, 0.5, element=ports), co.Beam(region="elevation")
    analysis = co.analyze(line, beam, [1, 0.5])
    assert analysis.design.elements()["active_vswr"] == pytest.approx([1.5, 3])
    assert analysis.metrics.active_vswr == pytest.approx(3)
    assert co.analyze(line, beam, [1, 0.1]).metrics.active_vswr is None


CROSSED = {"roll_deg": [0, 90] * 2, "element": co.Dipole(0.001)}


def test_a_limit_on_the_axial_ratio_is_met_by_the_weights():
    """Short dipoles along x and y take turns, so only the weights can make the field circular."""
    line = co.Array.points(np.outer(np.arange(4) * 0.3, [1, 0, 0]), **CROSSED)
    beam = co.Beam(40, 0, "elevation", polarisation="rhcp")
    keys = {"mainlobe_deg": 140, "max_pointing_deg": 40, "max_axial_ratio_db": 1}
    result = co.solve(co.ComplexProblem(line, beam, **keys), budget=1500)
    taper = result.design.weights / line.steering(beam.direction)
    field = [taper[::2].sum() * np.cos(np.radians(40)), taper[1::2].sum()]
    major, minor = np.linalg.svd([np.real(field), np.imag(field)])[1]
    assert result.feasible and 20 * np.log10(major / minor) <= 1.0001


def test_the_axial_ratio_is_judged_at_the_worst_end_of_a_scan_range():
    line = co.Array.points(np.outer(np.arange(4) * 0.3, [1, 0, 0]), **CROSSED)
    beam = co.Beam(0, 0, "elevation", scan_deg=60)
    found = co.analyze(line, beam, [1, -1j] * 2, max_axial_ratio_db=3)
    assert found.worst["axial_ratio_db"] == pytest.approx(20 * np.log10(2), abs=1e-3)
    assert not found.feasible and found.metrics.axial_ratio_db == pytest.approx(0, abs=1e-6)


def test_a_circular_3gpp_element_has_its_hand_in_every_direction():
    array = co.Array.points([[0, 0]], element=co.Sector(polarisation="rhcp"))
    theta, phi = np.array([0, 90, 90, 50, 130]), np.array([0, 90, 270, 20, 200])
    down, across = co.Design(array, [1]).vector_field(theta, phi)
    assert across == pytest.approx(-1j * down) and np.abs(down).min() > 0.01
