"""Proven lower bounds: levels that no design within the limits can beat."""
