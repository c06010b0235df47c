"""Event tables, in layers: ``cells``, ``printing``, ``storing`` and ``tables``."""
