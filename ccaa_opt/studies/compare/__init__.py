"""Fair comparisons: solvers by seeds, on one problem or several, at one budget."""

from ccaa_opt.studies.compare.comparison import Comparison, load_comparison
from ccaa_opt.studies.compare.runner import compare

__all__ = ["Comparison", "compare", "load_comparison"]
