"""From a dataset, or from diets and known biomasses, to suitabilities by either method."""
