"""Searches over binary variables, and over weights that change in steps."""
