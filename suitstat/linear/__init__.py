"""Linear models on unbalanced designs: Type I-III tables, LS-means and contrasts. Knows nothing of fish."""
