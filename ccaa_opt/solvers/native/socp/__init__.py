"""The second-order cone program, which solves small problems on a convex set of weights."""
