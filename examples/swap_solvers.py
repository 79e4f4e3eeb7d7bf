"""One problem under many solvers: only the name changes. `ccaa-opt solvers` lists the names."""

import ccaa_opt as co

array = co.Array.rings(counts=[4, 6, 8], spacing=[0.55, 0.606, 0.75], centre=True)
problem = co.AmplitudeProblem(array, co.Beam(theta_deg=90, region="azimuth"), max_fnbw_deg=87.3)

for name in ["convex", "npso", "gabc", "pymoo:de", "nevergrad:TwoPointsDE", "pygmo:sade"]:
    try:
        result = co.solve(problem, name, budget=2000, seed=1)
    except co.InputError as error:  # A library is missing, and the message says how to get it.
        print(f"{name:22} {error}")
        continue
    print(
        f"{name:22} {result.metrics.sll_db:6.1f} dB in the cut, "
        f"{result.overall.sll_db:6.1f} dB overall"
    )
