"""One Markov chain of the annealer, and the table that it moves on."""

from dataclasses import dataclass

import numpy as np

from ccaa_opt.antenna.compiled import kernel
from ccaa_opt.ndarrays import Complexes, Floats, Ints
from ccaa_opt.problems.feeds import FeedProblem
from ccaa_opt.problems.thinning import ThinningProblem
from ccaa_opt.solvers.native.alternatives import alternatives
from ccaa_opt.solvers.native.goal import Goal
from ccaa_opt.solvers.native.moves import CHUNK, Board, Rules, anneal
from ccaa_opt.solvers.native.terms import Aperture, terms_for

_WHOLE_ENTRIES = 9_000_000
_POOL, _LOUD = 640, 24 * CHUNK
CHUNK_WORK, MOVE_WORK = 80.0, 110.0
HOPE = 0.1


class Course:
    """What the chains of one phase share: a goal on one grid."""

    def __init__(self, problem: FeedProblem, goal: Goal, a_lobe: float, squarings: int) -> None:
        self.problem, self.goal, self.squarings = problem, goal, squarings
        self.aperture = aperture = Aperture.of(problem)
        mirrored = not problem.varies_phase and not aperture.turned
        (self.u,) = goal.grids(problem.array, a_lobe, mirrored)
        self.mixes = aperture.mixed(goal.mixes)
        self.sizes = np.bincount(aperture.groups.labels).astype(np.float64)
        self.whole = len(self.u) * len(self.sizes) <= _WHOLE_ENTRIES
        """Whether one table can hold every group in every direction."""
        self.matrix = aperture.matrix(self.u) if self.whole else None
        self.terms = None if self.whole else terms_for(aperture, self.u, False)

    def field(self, drive: Complexes) -> Complexes:
        """Return the field of the groups' feed on the grid."""
        if self.terms is None:
            return np.asarray(drive @ np.asarray(self.matrix))
        return self.terms.values(drive)

    def rules(self, price: float) -> Rules:
        """Return the rules of the moves, with `price` on the conditions."""
        thinning = isinstance(self.problem, ThinningProblem)
        low, high = (
            self.problem.active
            if isinstance(self.problem, ThinningProblem)
            else (1, self.sizes.sum())
        )
        strict = thinning and self.problem.group == "element"
        efficiency = self.goal.min_efficiency * (1 + 1e-7)
        return Rules(
            self.squarings,
            self.goal.cap_levels,
            efficiency,
            float(low),
            float(high),
            strict,
            price,
            HOPE,
        )


@dataclass
class _Round:
    board: Board
    pool: Ints
    first: Complexes
    other: Complexes
    moves_left: int
    flips: int
    unscored: bool = True

    def drive(self, flipped: Floats) -> Complexes:
        drive = self.first.copy()
        drive[self.pool] = np.where(flipped > 0, self.first[self.pool], self.other)
        return drive


class Chain:
    """A feed, its temperature and its random numbers. It touches nothing that it shares."""

    def __init__(self, drive: Complexes, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self._seed = self.rng.integers(1, 2**63, 1, dtype=np.uint64)
        self.temperature = 1e-3
        self.restart(drive)

    def restart(self, drive: Complexes) -> None:
        """Go on from `drive`, and forget the best so far."""
        self.drive = self.best = drive
        self.score = np.inf
        """The logarithm of the best feed's level, and 10 or more if it misses a condition."""
        self._round: _Round | None = None

    def level_db(self, course: Course) -> float:
        """Return the best feed's highest level on the grid of `course`."""
        top = np.abs(course.field(self.best)).max(initial=0.0)
        return float(20 * np.log10(1e-9 + top / (abs(self.best @ course.mixes[:, 0]) + 1e-30)))

    def advance(
        self, course: Course, rules: Rules, rate: float, work: float, moves: float
    ) -> tuple[float, int]:
        """Move until `work` or `moves` are spent, and return how much of each was.

        The temperature follows the share of moves that are taken uphill, toward `rate`. That needs
        no knowledge of the problem's scale.
        """
        done, tried = 0.0, 0
        while done < work and tried < moves:
            if self._round is None:
                self._round, cost = self._new_round(course)
                done += cost
            current = self._round
            batch = int(min(max(200.0, 12 / rate), current.moves_left, moves - tried + 1))
            # A partial table's score is too kind, but for that of the round's first feed.
            if current.unscored:
                score = anneal(current.board, rules, self._seed, 0, 1.0, self.score, 0)[3]
                self._keep(score, current)
            bar, current.unscored = self.score if course.whole else -np.inf, False
            count, uphill, chunks, score = anneal(
                current.board, rules, self._seed, batch, self.temperature, bar, current.flips
            )
            done, tried = done + 1.5e4 + MOVE_WORK * count + CHUNK_WORK * chunks, tried + count
            error = (rate * count - uphill) / max(rate * count, uphill, 4.0)
            self.temperature = min(1.0, max(1e-9, self.temperature * (1 + 0.15 * error)))
            if course.whole:
                self._keep(score, current)
            current.moves_left -= count
            if count < batch or current.moves_left <= 0:
                self.drive, self._round = current.drive(current.board.flipped), None
        if self._round is not None:
            self.drive = self._round.drive(self._round.board.flipped)
        return done, tried

    def _keep(self, score: float, current: _Round) -> None:
        if score < self.score:
            self.score, self.best = score, current.drive(current.board.best)

    def _new_round(self, course: Course) -> tuple[_Round, float]:
        """Give each candidate one other state, and tabulate what flipping to it adds."""
        drive, problem = self.drive, course.problem
        other = alternatives(problem, drive, self.rng)
        field = course.field(drive)
        loud = np.argsort(-np.abs(field).round(6), kind="stable")
        if course.matrix is not None:
            pool: Ints = np.arange(len(drive))
            terms, flips, cost = course.matrix, 2 * len(drive), 0.0
        else:
            assert course.terms is not None
            loud = loud[:_LOUD]
            pool = self._promising(course, field, other - drive)
            terms, loud_field = course.aperture.matrix(course.u[loud], pool), np.abs(field[loud])
            # After this many flips, a direction that is not in the table could have become loud.
            step = np.sqrt(np.mean(np.abs((other - drive)[pool] * course.sizes[pool]) ** 2)) + 1e-30
            flips = int(
                np.clip(((loud_field[0] - loud_field[-1]) / (2.2 * step)) ** 2, 4, len(pool) // 3)
            )
            field, loud = field[loud], np.arange(len(loud))
            cost = 2 * course.terms.work + 8.0 * terms.size + 100.0 * len(course.u)
        change = (other - drive)[pool]
        scale = 2.0 ** np.floor(
            np.log2(3e4 / max(_largest(terms, change), 1e-3 * np.abs(drive).max(), 1e-9))
        )
        chunks = max(1, -(-len(loud) // CHUNK))
        # An odd stride keeps the rows' loud first chunks from sharing a few cache sets.
        rows = np.zeros((len(pool), chunks | 1, 2, CHUNK), np.int16)
        levels = np.zeros((1, chunks, 2, CHUNK), np.float32)
        _tabulate(terms, change * scale, loud, rows)
        _tabulate(field[None], np.array([scale + 0j]), loud, levels)
        power = len(problem.array) * course.aperture.drive * scale**2
        tallies = [
            np.column_stack([course.sizes * (each != 0), power * np.abs(each) ** 2])
            for each in (drive, other)
        ]
        board = Board(
            rows=rows,
            field=levels[0],
            mix_rows=course.mixes[pool] * (change * scale)[:, None],
            mixes=drive @ course.mixes * scale,
            tally_rows=(tallies[1] - tallies[0])[pool],
            tallies=tallies[0].sum(axis=0),
            flipped=np.ones(len(pool), np.float32),
            best=np.ones(len(pool), np.float32),
            sums=np.zeros((2, chunks), np.int64),
        )
        cost += 2e5 + 4.0 * terms.size
        moves = int(
            max(2000, (3 if course.whole else 0.5) * cost / (MOVE_WORK + CHUNK_WORK * chunks / 4))
        )
        return _Round(
            board, pool, drive, other[pool], moves * (2 if problem.binary else 1), flips
        ), cost

    def _promising(self, course: Course, field: Complexes, change: Complexes) -> Ints:
        """The groups, on and off, whose flip the gradient favours, with some luck."""
        assert course.terms is not None
        power = np.abs(field) ** 2
        slopes = field * (power / power.max()) ** (2**course.squarings - 1)
        slopes /= np.vdot(slopes, field).real
        pulled = (
            course.terms.pulled(slopes)
            - (course.mixes[:, 0] / (self.drive @ course.mixes[:, 0])).conj()
        )
        gain = -(pulled.conj() * change).real
        gain += self.rng.normal(0, 0.4 * gain.std() + 1e-30, len(gain))
        order = np.argsort(-gain)
        on = self.drive[order] != 0
        return np.sort(np.r_[order[on][: _POOL // 2], order[~on][: _POOL // 2]])


@kernel()
def _largest(terms: Complexes, change: Complexes) -> float:
    top = 0.0
    for n in range(len(change)):
        row = 0.0
        for value in terms[n]:
            row = max(row, value.real**2 + value.imag**2)
        top = max(top, row * abs(change[n]) ** 2)
    return float(np.sqrt(top))


@kernel()
def _tabulate(terms: Complexes, change: Complexes, order: Ints, rows: Floats | Ints) -> None:
    for n in range(len(change)):
        for g in range(len(order)):
            value = terms[n, order[g]] * change[n]
            rows[n, g // CHUNK, 0, g % CHUNK] = np.rint(value.real)
            rows[n, g // CHUNK, 1, g % CHUNK] = np.rint(value.imag)
