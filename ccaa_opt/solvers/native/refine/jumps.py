"""Random steps over a smooth map, for the starts of descents.

No one size suits every problem, so each step draws its own.
"""

import numpy as np

from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.variables.smooth import Smooth, Walled

_FRESH_REACH, _HOP_REACH = (0.1, 1.2), (0.3, 1.5)
"""In half the box."""
_MOVED_SHARES, _FEWEST_MOVED = (0.1, 0.3, 1.0), 2
_OPEN_REACH = 1.0
"""That of a variable without bounds, for which a step of 1 is a large one."""


class Jumps:
    """The `middle` of the box of `smooth` is 0 for a variable without bounds."""

    def __init__(self, smooth: Smooth) -> None:
        bounded = np.isfinite(smooth.upper)
        lower, upper = (np.where(bounded, side, 0.0) for side in (smooth.lower, smooth.upper))
        reach = smooth.stride / 2 if isinstance(smooth, Walled) else _OPEN_REACH
        self.middle, self._reach = (
            (lower + upper) / 2,
            np.where(bounded, (upper - lower) / 2, reach),
        )

    def fresh(self, centre: Floats, rng: np.random.Generator) -> Floats:
        """Return a random point, at a random distance from `centre`."""
        step = self._reach * rng.uniform(*_FRESH_REACH) * rng.uniform(-1, 1, len(centre))
        return np.asarray(centre + step)

    def near(self, z: Floats, rng: np.random.Generator) -> Floats:
        """Return `z` with a few, some or all of its variables moved."""
        moved = rng.random(len(z)) < max(_FEWEST_MOVED / len(z), rng.choice(_MOVED_SHARES))
        return np.asarray(z + moved * self._reach * rng.normal(0, rng.uniform(*_HOP_REACH), len(z)))
