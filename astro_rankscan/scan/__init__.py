"""Prepare a light curve, detect its events and measure them."""
