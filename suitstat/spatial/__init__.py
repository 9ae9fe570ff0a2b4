"""Variability between areas, and overlap."""
