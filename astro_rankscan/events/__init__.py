"""Event tables: building, printing and storing them."""
