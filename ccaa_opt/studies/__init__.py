"""Whole jobs: one run, fronts, comparisons, tolerances and the papers' cases."""
