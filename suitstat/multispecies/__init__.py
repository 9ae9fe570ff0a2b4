"""From catches and diets to numbers, suitabilities and predation mortality."""
