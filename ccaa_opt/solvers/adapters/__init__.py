"""Solvers from pymoo, nevergrad and pygmo. Each library is imported only when used."""
