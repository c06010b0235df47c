"""The ranks of a whole curve, and its best window at each duration."""
