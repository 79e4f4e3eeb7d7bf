"""A scan range and a band: their operating points, and the search for the worst of them."""
