"""Pareto fronts: what one figure of a design costs in another."""

from ccaa_opt.studies.pareto.front import Front, load_front
from ccaa_opt.studies.pareto.search import pareto

__all__ = ["Front", "load_front", "pareto"]
