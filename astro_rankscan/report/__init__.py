"""The vetting report: one page on which to look at candidates, and keep or reject them."""

from .write import write_report

__all__ = ["write_report"]
