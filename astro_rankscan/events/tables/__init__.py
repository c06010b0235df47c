"""Event tables: making, joining and comparing them."""
