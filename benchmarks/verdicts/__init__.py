"""Is the verdict right on untidy campaigns? Simulated families of trouble, their truth, and a scorer."""
