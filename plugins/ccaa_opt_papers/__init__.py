"""The algorithms of the five papers, as a plugin."""
