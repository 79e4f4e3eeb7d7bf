"""A goal for the feed of a fixed layout as a second-order cone program, solved by Clarabel."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.solvers.native.descent import peak_work
from ccaa_opt.solvers.native.effort import Effort
from ccaa_opt.solvers.native.goal import Goal, distinct, stacked
from ccaa_opt.solvers.native.program import Program
from ccaa_opt.solvers.native.terms import Aperture

LEAST_EFFICIENCY = 1e-3
"""Free phases can cancel nearly all their power. Designs, but not bounds, stop at this."""

_MISS_PRICE = 300.0
_FLOOR = 1e-6


@dataclass(frozen=True, eq=False)
class Feeds:
    """The feeds that are allowed, up to a common factor."""

    real: bool
    low: Floats
    """Each group's least amplitude, where the largest allowed is 1."""
    high: Floats
    """1, or 0 for a group that is off."""
    most: float = 0.0
    """If set, the largest amplitude there can be in a feed whose reference is 1."""

    @classmethod
    def all_on(cls, count: int, real: bool, low: float = 0.0, most: float = 0.0) -> "Feeds":
        """Return the same limits for `count` groups."""
        return cls(real, np.full(count, low), np.ones(count), most)


@dataclass(frozen=True, eq=False)
class Solution:
    """A feed whose reference is 1, and the multipliers that show how good it is."""

    feed: Complexes
    levels: Floats
    """The highest field on the samples of each set of sidelobes."""
    missed: float
    """How far the conditions had to give way, in units of the level."""
    directions: Floats
    sidelobes: Complexes
    """The multiplier of each of `directions`."""
    caps: Complexes
    norm: float
    """The multiplier of the limit on the feed's norm."""

    @property
    def level_db(self) -> float:
        """The sum of the levels."""
        return float(20 * np.log10(self.levels).sum())


def size_of(aperture: Aperture, goal: Goal, feeds: Feeds) -> int:
    """Return the number of independent real variables that the field of `goal` depends on."""
    variables = int(np.count_nonzero(feeds.high)) * (1 if feeds.real else 2)
    if any(len(each.cuts) > 1 for each in goal.sidelobes):
        return variables
    points = sum(len(grid) for grid in goal.grids(aperture.array, 1.0, feeds.real))
    return max(min(variables, int(1.5 * points) + 20), variables // 20)


def solve_goal(
    aperture: Aperture,
    goal: Goal,
    feeds: Feeds,
    effort: Effort,
    start: Solution | None = None,
    *,
    relaxed: bool = False,
    within_db: float = 0.01,
) -> Solution | None:
    """Solve on a coarse grid, and add the true peaks until they agree with the samples.

    A rise is not convex, but `|before| <= Re(after / phase)` is, and implies it; each round takes
    the phases from the last. `relaxed` solves the goal as it stands, for a bound.
    """
    array, look = aperture.array, aperture.look
    size, mirrored = size_of(aperture, goal, feeds), feeds.real and not aperture.turned
    look_gain = array.element.gain(look[None])[0] ** 0.5
    sky = len(goal.sidelobes[0].cuts) > 1
    grids = goal.grids(array, 1.6 if sky else 3.0, mirrored)
    grids = [_some(grid, look, 150 + 8 * size) for grid in grids]
    mixes = aperture.mixed(goal.mixes)
    solution = None
    guess = np.full(len(grids), 0.05) if start is None else np.maximum(start.levels, 1e-4)
    for _ in range(40):
        last = solution or start
        found, iterations = _program(aperture, goal, feeds, grids, mixes, last, guess, relaxed)
        points = sum(map(len, grids)) + len(goal.mixes)
        effort.spend(
            2e6 + iterations * (2e3 + 1.2 * size**2 + 60 * size) * (points + len(feeds.low) / 2),
            iterations,
        )
        if found is None:  # For a bound, an earlier round's multipliers still prove something.
            return solution if relaxed else None
        settled = solution is not None and abs(found.level_db - solution.level_db) < within_db / 2
        solution = found
        design, worst = aperture.design(found.feed), 0.0
        for i, sidelobes in enumerate(goal.sidelobes):
            u, level = sidelobes.peaks(design)
            effort.spend(peak_work(len(array), array.reach, sky))
            u = u[level * np.abs(design.weights).max() > 0.9 * found.levels[i] * look_gain]
            level = np.abs(design.field_toward(u)) / (found.levels[i] * look_gain)
            worst = max(worst, level.max(initial=0.0))
            # The next level lies between this one and the true one. A poor guess upsets Clarabel.
            guess[i] = max(found.levels[i] * level.max(initial=1.0) ** 0.7, 1e-4)
            order = np.argsort(-level)[: np.count_nonzero(level > 1 + within_db / 40)]
            new = distinct(array, look, u[order], mirrored)
            grids[i] = np.vstack([grids[i], new[:: 1 + len(new) // (60 + 3 * size)], u[order[:1]]])
        agreed = 20 * np.log10(worst + 1e-9) < within_db
        if effort.over or (agreed and (settled or (not len(goal.rises) and len(grids) == 1))):
            break
    return solution


def _some(u: Floats, look: Floats, count: int) -> Floats:
    """About `count` of the directions `u`: half spread evenly, half evenly in angle from `look`.

    A sky holds few directions near the beam, but they matter most.
    """
    if len(u) <= count:
        return u
    angle = np.arccos((u @ look).clip(-1, 1))
    order = np.argsort(angle, kind="stable")
    steps = np.searchsorted(angle[order], np.linspace(angle.min(), angle.max(), count // 2))
    return np.asarray(u[np.union1d(order[steps], np.arange(0, len(u), 1 + 2 * len(u) // count))])


def least_value(aperture: Aperture, goal: Goal, feeds: Feeds, slopes: Floats) -> float | None:
    """Return the least that `slopes @ feed` can be, for allowed real feeds whose reference is 1."""
    program = Program(w=len(slopes), top=1, miss=2)
    unit, scale = _unit(aperture), float(np.abs(slopes).max()) or 1.0
    program.zero(program.affine(-1.0, w=aperture.mixed(goal.reference).real.T * unit))
    _allow(program, aperture, feeds, goal.min_efficiency, None, relaxed=True)
    answer = program.minimise({"w": slopes * unit / scale, "miss": 1.0}, {}, 1e-9)
    return (answer.least - 1e-8) * scale if answer.solved else None


def _unit(aperture: Aperture) -> float:
    """The feed for a variable of 1. Variables and levels near 1 keep tolerances meaningful."""
    return float(1 / aperture.groups.gains.sum())


def _lift(feeds: Feeds) -> sparse.csr_array:
    """The matrix from the real variables to the feeds of the groups that are on."""
    each = sparse.eye_array(np.count_nonzero(feeds.high), format="csr")
    return each if feeds.real else sparse.hstack([each, 1j * each], format="csr")


def _powers(aperture: Aperture, feeds: Feeds) -> Floats:
    """The weights with which the variables' squares add up to 1 / efficiency."""
    power = aperture.drive[feeds.high > 0] * len(aperture.array) * _unit(aperture) ** 2
    return np.tile(power, 1 if feeds.real else 2)


def _allow(
    program: Program,
    aperture: Aperture,
    feeds: Feeds,
    efficiency: float,
    last: Solution | None,
    relaxed: bool,
) -> slice:
    """Add the limits on the feed itself, and return the rows of that on its efficiency."""
    lift, low = _lift(feeds), feeds.low[feeds.high > 0, None]
    program.positive(program.affine(miss=np.eye(2)))
    program.positive(program.affine(top=[[1.0]]))
    if feeds.real:
        program.positive(program.affine(w=lift, top=-low))
        if low.any() or feeds.most:
            program.positive(program.affine(w=-lift, top=np.ones_like(low)))
        if feeds.most:
            program.positive(program.affine(feeds.most / _unit(aperture), top=[[-1.0]]))
    elif low.any() and not relaxed:  # A floor on a modulus is made convex as a rise is.
        turn = np.ones(len(low)) if last is None else np.exp(-1j * np.angle(last.feed))
        program.positive(program.affine(w=(sparse.diags_array(turn) @ lift).real, top=-low))
        program.moduli(program.affine(top=np.ones_like(low)), "w", lift)
    if not relaxed:
        efficiency = max(efficiency * (1 + 1e-5), 0.0 if feeds.real else LEAST_EFFICIENCY)
    if not efficiency:
        return slice(0, 0)
    scaled = program.affine(w=sparse.diags_array(np.sqrt(_powers(aperture, feeds) * efficiency)))
    return program.norm(program.affine(1.0, miss=[[0.0, 0.0 if relaxed else 0.3]]), scaled)


def _program(
    aperture: Aperture,
    goal: Goal,
    feeds: Feeds,
    grids: list[Floats],
    mixes: Complexes,
    last: Solution | None,
    guess: Floats,
    relaxed: bool,
) -> tuple[Solution | None, int]:
    on, lift, unit = np.flatnonzero(feeds.high), _lift(feeds), _unit(aperture)
    u, ends = stacked(grids)
    caps, rises, terms = len(goal.caps), len(goal.rises), len(grids)
    values, basis = _compressed(np.vstack([aperture.matrix(u, on).T, mixes[on].T]) @ lift * unit)
    program = Program(w=lift.shape[1], z=0 if basis is None else len(basis), t=terms, top=1, miss=2)
    name = "w" if basis is None else "z"
    if basis is not None:
        program.zero(program.affine(w=basis, z=-sparse.eye_array(len(basis))))
    sides, reference, capped, before, after = np.split(values, np.cumsum([len(u), 1, caps, rises]))
    program.zero(program.affine(-1.0, **{name: reference.real}))
    if not feeds.real:
        program.zero(program.affine(0.0, **{name: reference.imag}))
    term = np.repeat(np.arange(terms), np.diff(ends))
    program.positive(program.affine(-_FLOOR / guess, t=np.eye(terms)))
    side_rows = program.moduli(
        program.affine(t=np.eye(terms)[term]), name, sides / guess[term, None]
    )
    # The conditions may give way at a price, so that limits out of reach still give a design.
    give = np.array([[0.0 if relaxed else 1.0, 0.0]])
    limit = program.affine(goal.cap_levels / guess[0], miss=give.repeat(caps, 0))
    cap_rows = program.moduli(limit, name, capped / guess[0])
    phase = goal.rises.signs + 0j
    if last is not None and rises:
        phase = np.exp(1j * np.angle(last.feed @ mixes[:, -rises:]))
    along = (after / phase[:, None]).real / guess[0]
    program.moduli(
        program.affine(-1e-6, miss=give.repeat(rises, 0), **{name: along}), name, before / guess[0]
    )
    norm_rows = _allow(program, aperture, feeds, goal.min_efficiency, last, relaxed)
    # Among equally good feeds, a slight price on the power picks the most efficient.
    squares = {} if relaxed else {"w": 1e-3 * _powers(aperture, feeds)}
    linear = {"t": 1.0, "top": 1e-9, "miss": _MISS_PRICE}
    answer = program.minimise(linear, squares, 1e-7 if relaxed else 1e-5)
    if answer.infeasible or not answer.x["w"].any():
        return None, answer.iterations
    feed = np.zeros(len(feeds.high), dtype=np.complex128)
    feed[on] = lift @ answer.x["w"] * unit
    solution = Solution(
        feed=feed,
        levels=np.maximum(answer.x["t"] * guess, _FLOOR),
        missed=float(answer.x["miss"].max()),
        directions=u,
        sidelobes=answer.multipliers(side_rows),
        caps=answer.multipliers(cap_rows),
        norm=float(answer.dual[norm_rows][:1].sum() * guess[0]),
    )
    return solution, answer.iterations


def _compressed(values: Complexes) -> tuple[Complexes, Floats | None]:
    """Where the values depend on few combinations of the variables, express them in those."""
    if values.shape[1] < 60:
        return values, None
    _, strength, basis = np.linalg.svd(np.vstack([values.real, values.imag]), full_matrices=False)
    basis = basis[strength > 1e-8 * strength[0]]
    return (values @ basis.T, basis) if len(basis) < 0.7 * values.shape[1] else (values, None)
