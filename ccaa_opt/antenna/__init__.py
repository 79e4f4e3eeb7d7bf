"""Layouts, elements, tapers, fields and metrics. Nothing here knows an optimiser."""
