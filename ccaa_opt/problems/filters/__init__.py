"""Wideband design: an FIR filter for each element, with limits at every frequency."""
