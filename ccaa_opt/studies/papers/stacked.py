"""The Taylor and Bayliss weights from which Yang and Kiang start."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ccaa_opt import Array, Beam, taper
from ccaa_opt.ndarrays import Floats

_SLL_DB = -20.0
"""The sidelobe level of both tapers in the paper."""
_NBAR = 6
"""The n-bar of both tapers in the paper."""
_QUARTER_TURN_DEG = 90.0


def shared_tapers(tables: Mapping[str, Any]) -> Floats:
    """Return the variables of the dual-mode spec `tables` that give the paper's first weights.

    The paper does not say how it samples its tapers. Here the aperture ends half a ring spacing
    beyond the last ring, and the elements of a ring share that ring's sample. Undivided samples
    give a beam that is a degree narrower than printed.
    """
    counts, radii = tables["array"]["counts"], tables["array"]["radii"]
    rim = radii[-1] + (radii[-1] - radii[-2]) / 2
    # A taper ends at the outermost ring, so one more ring marks the rim.
    aperture = Array.rings(counts=[*counts, counts[-1]], radii=[*radii, rim])
    beam, sharers = Beam(**tables["beam"]), np.repeat(counts, counts)
    total, difference = (
        taper(name, aperture, beam, sll_db=_SLL_DB, nbar=_NBAR)[: len(sharers)] / sharers
        for name in ("taylor", "bayliss")
    )
    return np.concatenate(
        [
            total / total.max(),
            np.zeros(len(total)),
            np.abs(difference) / np.abs(difference).max(),
            # The two halves are opposite, and clear of the ends of the range of phases.
            np.copysign(_QUARTER_TURN_DEG, difference),
        ]
    )
