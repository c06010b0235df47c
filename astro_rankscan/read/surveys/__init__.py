"""What is known of each survey, as data."""
