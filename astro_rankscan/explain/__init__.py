"""Say why a time has a row in the event table, or why it has none."""
