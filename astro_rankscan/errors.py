"""The package's error and warning classes."""

from astropy.utils.exceptions import AstropyUserWarning


class RankScanError(ValueError):
    """Input or options that cannot be used. The message names the cause and the cure."""


class RankScanWarning(AstropyUserWarning):
    """The scan went on, but its result may not be what was meant."""
