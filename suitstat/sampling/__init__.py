"""How to survey stomachs: the precision and power of candidate designs."""
