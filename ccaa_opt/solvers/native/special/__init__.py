"""Methods for problems with a special structure, which call on the general methods."""
