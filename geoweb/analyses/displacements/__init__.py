"""The analysis `displacements`: `result` computes it, and `document` presents it."""
