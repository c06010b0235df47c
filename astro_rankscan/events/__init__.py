"""Event tables, in layers: ``plain_columns``, ``printing``, ``storing`` and ``tables``."""
