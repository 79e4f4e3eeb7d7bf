"""Conformance checks for a plugin's limits, objectives, elements and kinds of problem."""
