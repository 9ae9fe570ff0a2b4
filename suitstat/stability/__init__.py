"""The studies of whether suitabilities stay the same from year to year."""
