"""Solvers that use the structure of an antenna problem."""
