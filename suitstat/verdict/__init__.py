"""The test of stability, its noise and its size."""
