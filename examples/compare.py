"""Compare a solver of your own with two from the papers. Run it again, and it resumes."""

from dataclasses import dataclass

import ccaa_opt as co


@dataclass(frozen=True, kw_only=True)
class Climber(co.Solver):
    """Try random steps around the best design, and shorten them as the budget runs out."""

    step: float = 0.2

    def run(self, search: co.Search) -> None:
        search.evaluate(search.sample(20))
        while True:
            size = self.step * (1 - search.progress) * (search.upper - search.lower)
            steps = search.rng.normal(0, size, (20, search.dimension))
            search.evaluate(search.clip(search.best + steps))


array = co.Array.rings(counts=[4, 6, 8], spacing=[0.55, 0.606, 0.75], centre=True)
problem = co.AmplitudeProblem(array, co.Beam(theta_deg=90, region="azimuth"), max_fnbw_deg=87.3)

comparison = co.compare(
    {"three rings": problem}, [Climber(), "npso", "rga"], seeds=8, budget=6000, out="out/study"
)
print(comparison.to_markdown())
