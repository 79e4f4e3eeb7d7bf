import pytest

import ccaa_opt as co
from filters import plain


@pytest.fixture(scope="session")
def designed():
    """Filters for a beam that is not along any axis of the ring, so that a wrong sign shows."""
    return co.solve(plain.problem(phi_deg=20))
