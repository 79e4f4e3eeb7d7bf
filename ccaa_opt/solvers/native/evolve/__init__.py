"""Evolutionary search on the fast approximation, which assumes nothing about the pattern."""
