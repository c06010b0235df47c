"""Look for signs that a table was misread."""
