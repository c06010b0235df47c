"""Event tables for people to read: on a screen, and in a paper."""
