"""Events that repeat, and their periods."""
