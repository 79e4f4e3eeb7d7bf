import dataclasses
import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import ccaa_opt as co
from ccaa_opt.report.figures import save_picture
from ccaa_opt.report.plots import draw_convergence, draw_cut, draw_layout, draw_sky
from ccaa_opt.report.scanning import ScanViews
from ccaa_opt.report.views import PatternViews

RINGS = co.Array.rings([6, 12], spacing=0.5)
STACK = co.Array.rings([12], spacing=0.5, layers=3, layer_spacing=0.5)
WALL = co.Array.points([[0, y / 2, z / 2] for y in range(4) for z in range(3)])
NULL = {"theta_deg": -40, "depth_db": -70, "width_deg": 4}
KINDS = {
    "line": (
        lambda: co.PhaseProblem(co.Array.linear(9, 0.5), co.Beam(20, 0, "elevation"), nulls=[NULL]),
        {"Phases, steering included", "Elevation cut at φ = 0°"},
    ),
    "wall": (lambda: co.AmplitudeProblem(WALL, co.Beam(90, 0)), {"Whole sky"}),
    "dual mode": (lambda: co.DualModeProblem(STACK), {"Difference pattern in azimuth"}),
    "one element": (lambda: co.AmplitudeProblem(co.Array.points([[0, 0]])), {"Layout: 1 element"}),
}


def titles(figure):
    return {ax.get_title("left") for ax in figure.axes}


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_draws_its_panels(fixed, kind):
    make, expected = KINDS[kind]
    figure = fixed(make()).plot()
    figure.draw_without_rendering()
    assert expected <= titles(figure) and "Convergence" not in titles(figure)
    assert len(figure.axes) % 2 == 0  # No panel is left alone in the last row.


@pytest.mark.filterwarnings("error")
def test_a_design_with_every_element_off_shows_no_made_up_level(fixed):
    result = fixed(co.AmplitudeProblem(RINGS), np.zeros(18))
    figure = result.plot()
    draw_convergence(ax := Figure().subplots(), result)
    figure.draw_without_rendering()
    assert "Layout: 0 of 18 elements on" in titles(figure)
    assert [text.get_text() for text in ax.texts] == ["There is no level to show"]


def test_a_function_has_its_convergence_alone():
    problem = co.FunctionProblem(lambda x: (x**2).sum(axis=1), [-1] * 2, [1] * 2)
    (ax,) = co.solve(problem, "ipso", budget=6000).plot().axes
    assert (ax.get_title("left"), ax.get_yscale()) == ("Convergence", "log")


def test_the_layout_shows_each_feed_at_its_place_in_the_users_units():
    array = co.Array.grid([2, 2], 30, units="mm", frequency_hz=5e9)
    ax = Figure().subplots()
    draw_layout(ax, co.Design.fed(array, co.Beam(), [2, 0, 1, 0.5]))
    off, on = ax.collections
    assert off.get_offsets().tolist() == [pytest.approx([15, -15])]
    assert np.ravel(on.get_offsets()).tolist() == pytest.approx([-15, -15, -15, 15, 15, 15])
    assert on.get_array().tolist() == [1, 0.5, 0.25]
    assert ax.get_xlabel() == "x (mm)"


def test_a_moved_layout_is_drawn_where_it_ended(fixed):
    problem = co.SpacingProblem(co.Array.linear(6, 0.5), spacing_range=[0.4, 0.9])
    result = fixed(problem, problem.bounds[1])
    dots = result.plot().axes[0].collections[1].get_offsets()
    assert np.diff(dots[:, 0]).tolist() == pytest.approx([0.9] * 5)


@pytest.mark.parametrize("polar", [False, True])
def test_a_cut_marks_the_sidelobe_and_the_null(fixed, polar):
    result = fixed(KINDS["line"][0]())
    ax = Figure().add_subplot(polar=polar)
    draw_cut(ax, result)
    drawn = lines(ax)
    assert drawn["Highest sidelobe"].get_ydata() == pytest.approx([result.metrics.sll_db])
    angles, depth = drawn["Null limit"].get_data()
    assert (np.degrees(angles) if polar else angles)[[0, -1]] == pytest.approx([-42, -38])
    assert ax.get_ylim()[0] < depth[0] == -70


@pytest.mark.parametrize("look", [(30, 0), (-25, 70), (0, 0)])
def test_every_cut_shows_both_patterns_at_their_true_angles_in_the_plane_it_names(fixed, look):
    panel, null = co.Array.grid([5, 4], 0.5), co.Null(theta_deg=50, phi_deg=215, depth_db=-45)
    problem = co.AmplitudeProblem(panel, co.Beam(*look), nulls=[null])
    result = fixed(problem, np.random.default_rng(1).uniform(0.5, 1, 20))
    marks = {}
    for view in (each for each in PatternViews.of(result).cuts if "Principal" not in each.title):
        phi = float(view.title.removeprefix("Elevation cut at φ = ")[:-1])
        designs = (co.Design.fed(panel, problem.beam), result.design)
        for curve, design in zip(view.curves, designs, strict=True):
            theta, level = curve.trace.angle_deg, curve.trace.level_db
            true = abs(design.field(theta, phi) / design.field(*look))
            assert theta[[0, -1]] == pytest.approx([-90, 90], abs=0.2)
            assert 10 ** (level / 20) == pytest.approx(true, abs=2e-3)
        marks[phi] = view.nulls
        if view.trace.sidelobe_at:
            marks["sidelobe"] = result.pattern_db(view.trace.sidelobe_at[0], phi)
    assert marks[35] == (pytest.approx((-50, 0, -45)),)
    assert marks["sidelobe"] == pytest.approx(result.metrics.sll_db, abs=0.3)


@pytest.mark.parametrize(("turn_deg", "cuts"), [(1.5, 1), (20, 2)])
def test_a_sidelobe_gets_a_cut_of_its_own_only_if_the_beams_cut_misses_it(turn_deg, cuts):
    c, s = np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))
    places = co.Array.grid([8, 8], 0.5).positions[:, :2] @ [[c, s], [-s, c]]
    feed = np.repeat(np.hanning(10)[1:-1], 8)  # So the sidelobes lie along the turned rows.
    views = PatternViews.of(co.analyze(co.Array.points(places), co.Beam(5), feed))
    assert len(views.cuts) == cuts and views.cuts[-1].trace.sidelobe_at


def test_the_worst_condition_is_drawn_at_true_angles_beside_the_nominal_one():
    line = co.Array.linear(8, 0.6, element=co.Cosine())
    analysis = co.analyze(line, co.Beam(10, 0, scan_deg=30))
    view = ScanViews.of(analysis.antenna).cut
    assert view.title.endswith("Elevation cut at φ = 0°")
    for curve, look in zip(view.curves, (10, analysis.worst["theta_deg"]), strict=True):
        theta, design = curve.trace.angle_deg, co.Design.fed(line, co.Beam(look))
        true = abs(design.field(theta, 0))
        assert 10 ** (curve.trace.level_db / 20) == pytest.approx(true / true.max(), abs=2e-3)


def test_convergence_takes_a_panel_only_if_there_is_a_curve(solved):
    direct = dataclasses.replace(solved, history=((1, -13.0, True), (90, -20.0, True)))
    steps = tuple((10 * i + 1, -13.0 - i, True) for i in range(6))
    assert "Convergence" in titles(dataclasses.replace(solved, history=steps).plot())
    assert "Convergence" not in titles(direct.plot())


def test_the_sky_draws_on_the_given_axes(solved):
    ax = Figure().subplots()
    draw_sky(ax, solved)
    assert ax.images[0].get_array().max() == pytest.approx(0, abs=0.01)


def test_convergence_parts_the_infeasible_start_and_shows_the_bound(solved):
    history = ((10, -30.0, False), (50, -12.0, True), (200, -20.0, True))
    ax = Figure().subplots()
    draw_convergence(ax, dataclasses.replace(solved, history=history, bound_db=-40.0))
    drawn = lines(ax)
    assert drawn["Limits not met"].get_xdata().tolist() == [10, 50]
    assert drawn["Best so far"].get_xydata().tolist() == [[50, -12], [200, -20], [400, -20]]
    assert drawn["Proven bound, \N{MINUS SIGN}40.00 dB"].get_ydata() == [-40, -40]


def test_a_notebook_gets_a_png(solved):
    assert imread(io.BytesIO(solved.plot()._repr_png_())).std() > 0.1


@pytest.mark.parametrize("array", [RINGS, STACK, WALL, co.Array.linear(3, 0.5)], ids=repr)
def test_a_notebook_draws_an_array(array):
    assert imread(io.BytesIO(array._repr_png_())).std() > 0.05


def test_a_notebook_shows_a_results_figures_and_remarks_as_text(solved):
    shown = dataclasses.replace(solved, violations=("a <b> limit",))._repr_html_()
    assert f"<td>-17.17</td><td>{solved.metrics.sll_db:.2f}</td>" in shown
    assert "Limit missed: a &lt;b&gt; limit" in shown and "data:image/png;base64,iVBOR" in shown


def test_the_layers_of_a_stack_lie_side_by_side_with_their_own_feeds():
    ax = Figure().subplots()
    draw_layout(ax, co.Design.fed(STACK, co.Beam(), np.repeat([1, 2, 4], 12)))
    places, values = (np.asarray(ax.collections[1].get_offsets()), ax.collections[1].get_array())
    titles = {text.get_text(): text.get_position() for text in ax.texts}
    for value, title in [(0.25, "z = \N{MINUS SIGN}0.5"), (0.5, "z = 0"), (1, "z = 0.5")]:
        layer = places[np.isclose(values, value)]
        np.testing.assert_allclose(layer - layer.mean(axis=0), STACK.positions[:12, :2], atol=1e-9)
        assert titles[title] == pytest.approx((layer[:, 0].mean(), layer[:, 1].min()), abs=0.3)


def test_both_worst_cuts_of_a_steered_beam_are_shown_whole(fixed):
    problem = co.AmplitudeProblem(RINGS, co.Beam(25, 40))
    for seed in range(4):
        ax = Figure().subplots()
        draw_cut(ax, fixed(problem, np.random.default_rng(seed).random(18)))
        for curve in (ax.lines[0], ax.lines[1]):
            first, last = curve.get_xdata()[[0, -1]]
            assert ax.get_xlim()[0] <= first <= -89.8 and last <= min(ax.get_xlim()[1], 90.2)


def test_a_picture_is_saved_in_the_format_of_its_ending(tmp_path):
    save_picture(Figure(), tmp_path / "new" / "a.pdf")
    assert (tmp_path / "new" / "a.pdf").read_bytes().startswith(b"%PDF")
    with pytest.raises(co.InputError, match="ending"):
        save_picture(Figure(), tmp_path / "a.doc")


@pytest.mark.parametrize("beam", [co.Beam(), co.Beam(0, 45, "elevation"), co.Beam(25, 40)])
def test_a_grid_always_shows_its_two_principal_planes(beam):
    """Only in these does a uniform square have the first sidelobe of a line, at -12.8 dB."""
    grid = co.Array.grid([8, 8], 0.5)
    views = PatternViews.of(co.analyze(grid, beam, taper="chebyshev", sll_db=-20))
    along = []
    for view in views.cuts:
        u = view.trace.cut.sampled(8)[0]
        for axis in np.flatnonzero(np.ptp(u[:, :2], axis=0) < 1e-9):
            level = view.curves[0].trace.level_db
            tops = np.sort(level[1:-1][(level[1:-1] > level[:-2]) & (level[1:-1] > level[2:])])
            assert tops[-2] == pytest.approx(-12.8, abs=0.05)
            along.append(axis)
    assert sorted(along) == [0, 1]


def test_a_floor_is_drawn_at_the_level_that_it_states():
    line, beam = co.Array.linear(16, 0.5), co.Beam(region="elevation")
    weights = 1 + 2 * co.Design.fed(line, co.Beam(30)).weights  # It peaks far from the beam.
    analysis = co.analyze(line, beam, weights, mask=[{"theta_deg": [-2, 2], "min_db": -9}])
    (view,) = PatternViews.of(analysis).cuts
    assert np.nanmax(view.mask[0].level_db) == pytest.approx(-9)
    assert view.trace.level_db.max() == pytest.approx(0, abs=0.01)
