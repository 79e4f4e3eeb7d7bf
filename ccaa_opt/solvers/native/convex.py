"""The feed of a fixed layout, as a convex problem."""

from ccaa_opt.errors import InputError
from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.problems.feeds import FeedProblem, ring_groups
from ccaa_opt.solvers.native.aims import Aim, Trial
from ccaa_opt.solvers.native.cone import Feeds
from ccaa_opt.solvers.native.effort import Effort
from ccaa_opt.solvers.native.fitting import Fitter
from ccaa_opt.solvers.native.terms import Aperture


def design_feed(problem: FeedProblem, effort: Effort) -> Trial:
    """Offer the search the best amplitudes, or amplitudes and phases, before any rounding."""
    real, low = not problem.varies_phase, problem.limits.least_amplitude
    if problem.limits.max_dynamic_range_db is not None:  # Layer weights use up some of the range.
        low = min(1.0, low / problem.groups.gains.min())
    aim, aperture = Aim(problem), Aperture.of(problem)
    feeds = Feeds.all_on(aperture.groups.count, real, low)
    fitter = Fitter(aperture, feeds, problem.encode_drive)
    if fitter.is_small(aim.goal(aim.widest)) or problem.group == "ring":
        return fitter.best(aim, effort)
    try:
        rings = Aperture.of(problem, ring_groups(problem.array))
    except InputError:
        return fitter.best(aim, effort)

    # One weight a ring is quick to solve exactly, and by symmetry often nearly the best there is.
    def spread(feed: Complexes) -> Floats:
        return problem.encode_drive(feed[rings.groups.labels])

    by_ring = Fitter(rings, Feeds.all_on(rings.groups.count, real, low), spread)
    first = by_ring.best(aim, effort.part(0.5))
    if effort.over:
        return first
    normal = problem.array.shape.axes[2]
    symmetric = problem.beam.region == "all" and abs(normal @ aperture.look) > 1 - 1e-9
    symmetric &= not problem.limits.nulls and first.excess <= 0
    start = by_ring.feed[rings.groups.labels]
    fitter = Fitter(aperture, feeds, problem.encode_drive, start, polish=symmetric)
    second = fitter.best(
        aim, effort.part(0.3 if symmetric else 1.0), first.lobe if symmetric else None
    )
    return min(first, second, key=lambda trial: trial.cost)
