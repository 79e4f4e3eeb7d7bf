"""Rows as a second-order cone program, around a feed that gives their phases.

A floor is not convex, but `Re(F / phase) >= level` is, and implies it: the convex-concave procedure
again, as in Fuchs, "Application of convex relaxation to array synthesis problems". Ceilings are
referred to the guide's highest sample, and floors to a variable above all samples. So each answer
keeps the limits wherever it peaks, and the next round starts from there.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ccaa_opt import work
from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.problems.minimax import Minimax
from ccaa_opt.problems.variables.smooth import FeedSet
from ccaa_opt.solvers.native.convex.cone import (
    LEAST_EFFICIENCY,
    allow_feeds,
    feed_unit,
    lift_of,
    powers_of,
)
from ccaa_opt.solvers.native.convex.program import Program
from ccaa_opt.solvers.native.effort import Effort
from ccaa_opt.solvers.native.goals import rows as kind
from ccaa_opt.solvers.native.goals.rows import Rows

_MISS_PRICE, _POWER_PRICE = 100.0, 1e-4
"""Limits give way at the first price. The second picks the most efficient of equally good feeds."""
_SLACK_PRICE = 1e-6
"""It holds a variable that only bounds others down on them."""
_GAP, _DEEPEST, _TINY = 1e-6, 1e-4, 1e-30
"""The second is the lowest objective that is pursued, as a field."""
_FAINTEST_SCALE = 1e-2
"""Rows are scaled by their levels, but down to this only: a poor scale upsets Clarabel."""


class Step(NamedTuple):
    """An answer of the program."""

    feed: Complexes
    level_db: float
    """The objective on the samples."""
    miss: float
    """The share by which the limits gave way."""
    least_db: float | None
    """The dual objective, if the program was solved to the end."""


def cone_step(
    feeds: FeedSet,
    form: Minimax,
    rows: Rows,
    matrix: Complexes | None,
    guide: Complexes,
    effort: Effort,
    prices: Floats | None = None,
    relaxed: bool = False,
) -> Step | None:
    """Solve once. `matrix` gives the radiated power, and `prices` are those of the amplitudes.

    With `relaxed` no limit gives way, and nothing but the objective counts.
    """
    manifold, on, lift, unit = (
        feeds.manifold,
        np.flatnonzero(feeds.high),
        lift_of(feeds),
        feed_unit(feeds),
    )
    values = np.vstack(
        [manifold.matrix(rows.samples, on).T, manifold.matrix(form.terms, on).sum(axis=-1).T]
    )
    now, count = values @ guide[on], len(rows)
    tops = np.r_[np.flatnonzero(rows.roles == kind.CAP), count]
    top = tops[np.abs(now[tops]).argmax()]
    if abs(now[top]) < _TINY:
        return None
    guide, now = guide / now[top], now / now[top]
    turned = (values * np.exp(-1j * np.angle(now))[:, None]) @ lift * unit
    radiated = 1.0 if matrix is None else float(np.sqrt(np.vdot(guide, matrix @ guide).real))
    bases = np.array([1.0, radiated, abs(now[count])])[rows.bases]
    field, size = turned[:count] / bases[:, None], np.abs(now[:count]) / bases
    role = [rows.roles == each for each in range(kind.GAIN + 1)]
    absolute = rows.bases == kind.POWER
    bounded = bool((absolute & (role[kind.FLOOR] | role[kind.GAIN])).any())
    sized = 0 if prices is None else len(on)
    program = Program(w=lift.shape[1], t=1, roof=1, power=1, top=len(feeds.ranges), miss=2, a=sized)
    program.zero(program.affine(-1.0, w=turned[[top]].real))
    if not feeds.real:
        program.zero(program.affine(w=turned[[top]].imag))
    give = np.array([[0.0 if relaxed else 1.0, 0.0]])

    def ones(chosen: Floats) -> Floats:
        return np.ones((np.count_nonzero(chosen), 1))

    scale = max(float(size[role[kind.SOFT]].max(initial=0.0)), _FAINTEST_SCALE)
    program.positive(program.affine(miss=np.eye(2)))
    program.positive(program.affine(-_DEEPEST / scale, t=np.eye(1)))
    program.positive(program.affine(-1.0, roof=np.eye(1)))
    program.moduli(program.affine(t=ones(role[kind.SOFT])), "w", field[role[kind.SOFT]] / scale)
    program.moduli(program.affine(roof=ones(role[kind.CAP])), "w", field[role[kind.CAP]])
    limit = program.affine(1.0, miss=ones(role[kind.CEILING]) * give)
    program.moduli(limit, "w", field[role[kind.CEILING]])
    chosen, low = absolute[role[kind.FLOOR], None] * 1.0, field[role[kind.FLOOR]].real
    misses = ones(role[kind.FLOOR]) * give
    program.positive(program.affine(w=low, power=-chosen, roof=chosen - 1, miss=misses))
    program.positive(program.affine(power=np.eye(1)))
    if bounded and matrix is not None:
        root = _root(lift.conj().T @ matrix[np.ix_(on, on)] @ lift) * (unit / radiated)
        program.norm(program.affine(power=np.eye(1)), program.affine(w=root))
    _add_terms(program, form, turned[count:], give)
    efficiency = form.min_efficiency * (1 + 10 * _GAP * (not relaxed))
    total = program.affine(w=turned[-1:].real, miss=give[:, ::-1])
    allow_feeds(program, feeds, efficiency, total, np.exp(-1j * np.angle(guide[on])))
    if not feeds.real:
        drive = sparse.diags_array(np.sqrt(powers_of(feeds) * LEAST_EFFICIENCY))
        program.norm(program.affine(1.0, t=np.zeros((1, 1))), program.affine(w=drive))
    costs = {"t": 1.0 * role[kind.SOFT].any(), "miss": _MISS_PRICE, "top": 1e-9 * (not relaxed)}
    costs |= {"roof": _SLACK_PRICE * (not relaxed), "power": _SLACK_PRICE * (not relaxed)}
    gain = np.flatnonzero(role[kind.GAIN])
    if len(gain):  # The tangent of log(power / field) at the guide.
        costs |= {"power": 1.0, "w": -field[gain[0]].real / max(size[gain[0]], _TINY)}
    if prices is not None:
        program.moduli(program.affine(a=sparse.eye_array(sized)), "w", lift)
        costs["a"] = prices[on] / (prices[on] @ np.abs(guide[on]) / unit)
    squares = {} if relaxed else {"w": _POWER_PRICE * powers_of(feeds)}
    effort.search.check_room(2)
    answer = program.minimise(costs, squares, _GAP, effort.steps_left())
    each = work.cone_iteration(lift.shape[1], len(values) + len(on) // 2) / 2
    effort.spend(2 * work.PROGRAM + answer.iterations * each, answer.iterations)
    if answer.infeasible or not answer.x["w"].any():
        return None
    feed = np.zeros(len(feeds.high), dtype=np.complex128)
    feed[on] = lift @ answer.x["w"] * unit
    level, least = answer.x["t"][0] * scale, (answer.least - 10 * _GAP) * scale
    if len(gain):
        level = answer.x["power"][0] / max(abs(field[gain[0]] @ answer.x["w"]), _TINY)
        least = (answer.least - 10 * _GAP + 1) / max(size[gain[0]], _TINY)
    proven = float(20 * np.log10(least)) if answer.solved and least > 2 * _DEEPEST else None
    level_db = float(20 * np.log10(max(level, _TINY))) * bool(len(gain) or role[kind.SOFT].any())
    return Step(feed, level_db, float(answer.x["miss"].max()), proven)


def _add_terms(program: Program, form: Minimax, terms: Complexes, give: Floats) -> None:
    """The form's ceilings and orderings."""
    ends = np.cumsum([1, len(form.levels), len(form.signs), len(form.signs)])
    reference, ceilings, lesser, greater, _ = np.split(terms, ends)
    scales = np.maximum(form.levels, _FAINTEST_SCALE)[:, None]
    allowed = reference.real * (form.levels[:, None] / scales)
    limit = program.affine(w=allowed, miss=give.repeat(len(ceilings), 0))
    program.moduli(limit, "w", ceilings / scales)
    limit = program.affine(-_GAP, w=greater.real, miss=give.repeat(len(lesser), 0) / 10)
    program.moduli(limit, "w", lesser)


def _root(matrix: Complexes) -> Floats:
    """R, with `|R x|^2 = x @ matrix @ x` for real x."""
    strength, vectors = np.linalg.eigh(matrix.real)
    return np.asarray(np.sqrt(strength.clip(0))[:, None] * vectors.T)
