"""Find the events of one curve, and give each its false-alarm probability."""
