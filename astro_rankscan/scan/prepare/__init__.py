"""From measurements to ranks: cleaning, bins, weights and baselines."""
