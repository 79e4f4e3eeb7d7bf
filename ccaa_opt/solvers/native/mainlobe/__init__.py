"""The forms of a problem for guesses of its main lobe, and the search for the best guess."""
