"""Studies of the sampling itself: where stomach contents vary, and how to survey them."""
