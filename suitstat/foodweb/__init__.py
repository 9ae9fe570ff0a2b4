"""Mass balance of a whole food web, and the size spectrum."""
