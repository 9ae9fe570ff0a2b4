"""Rice's descriptive study of suitabilities."""
