"""The fitted suitability model: a multinomial mixed model of the sampled diets."""
