"""A single column as numbers, labels, times or units."""
