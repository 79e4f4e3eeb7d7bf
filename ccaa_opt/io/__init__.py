"""Specs, tables, layouts, element patterns, results and exports."""
