"""A cost of your own: fit the amplitudes of a line to a flat-topped beam."""

import numpy as np

import ccaa_opt as co

array = co.Array.linear(count=16, spacing=0.5)
theta = np.radians(np.linspace(-90, 90, 181))
steering = np.exp(2j * np.pi * np.outer(array.positions[:, 0], np.sin(theta)))
wanted = np.abs(theta) <= np.radians(20)


def misfit(weights):
    """Take a batch (designs, variables), and return one number for each design."""
    return np.mean(np.abs(weights @ steering - wanted) ** 2, axis=1)


problem = co.FunctionProblem(misfit, lower=np.full(16, -0.5), upper=np.full(16, 0.5))
result = co.solve(problem, "diwo", budget=8000)

best = np.linalg.lstsq(steering.T, wanted)[0].real  # This cost has a closed form to check against.
print(f"Misfit {result.objective:.5f}; least squares gives {misfit(best[None])[0]:.5f}")
print("Weights:", result.x.round(2))
