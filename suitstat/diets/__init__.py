"""The diet study: indices of composition, breadth, overlap and electivity, and tests between groups."""
