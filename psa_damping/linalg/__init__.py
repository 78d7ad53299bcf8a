"""Linear algebra that knows nothing of pseudospectra."""
