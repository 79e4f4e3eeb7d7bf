"""The array as it will be built: random errors, the margin for them, and the yield."""
