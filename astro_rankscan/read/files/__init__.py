"""Files to named columns. Nothing here knows what a column means."""
