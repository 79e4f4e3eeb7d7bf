"""Gradient descent on any smooth variables, from one start or from many."""
