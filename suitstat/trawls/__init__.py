"""Trawl surveys: catch rates and age-length keys."""
