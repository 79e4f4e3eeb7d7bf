"""The conformance kit: named checks that a solver keeps the contract."""

from ccaa_opt.solvers.conformance.kit import Outcome, assert_conforms, check_solver

__all__ = ["Outcome", "assert_conforms", "check_solver"]
