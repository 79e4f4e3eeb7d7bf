"""Novel particle swarm optimisation."""

from dataclasses import dataclass

from ccaa_opt_papers._common import Floats
from ccaa_opt_papers._swarm import Swarm
from ccaa_opt_papers.ipso import IPSO


@dataclass(frozen=True)
class NPSO(IPSO):
    """Novel particle swarm: IPSO with a push away from each particle's worst position.

    Equation 9 of Mandal, Bhattacharjee and Ghoshal, "Swarm Intelligence Based Optimal Design of
    Concentric Circular Antenna Array", with its population, C1 and C2.

    Left open, and chosen here:

    - The push has a lower-case c1 that the paper never defines. It is read as C1.
    - The velocity limit, the boundary rule and the draws, all tuned. The `invisible` boundary
      does better on small arrays, but takes several times the paper's iterations to spend a budget.

    At equal weights the push and the pull to pbest add up to C1 * (pbest - pworst), which does not
    fade as a particle arrives. The swarm never settles, and a smaller `c_worst` does better.

    With `c_worst = 0` the velocity rule is IPSO's, but the solver is not `ipso`: the two were tuned
    apart, and have different defaults for `max_velocity` and `draws`. To see what the push alone
    does, compare `npso` with `npso(c_worst=0)`, or `ipso` with
    `npso(max_velocity=0.2, draws=component)`.
    """

    name = "npso"

    max_velocity: float = 0.4
    draws: str = "particle"

    c_worst: float = 1.5
    """The weight of the push away from a particle's own worst position."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("c_worst")

    def _cognitive(self, swarm: Swarm) -> Floats:
        return super()._cognitive(swarm) + self.c_worst * (swarm.s - swarm.pworst)  # (9)
