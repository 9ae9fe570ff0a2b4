"""The tables that suitstat works on, and the rules that they obey."""
