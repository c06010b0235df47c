"""The flags that need more than the scan: those of the instrument, and ``rising``."""
