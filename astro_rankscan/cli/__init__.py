"""The ``rankscan`` command."""

import sys
from collections.abc import Sequence

from .interrupt import ending_at_once


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    with ending_at_once():
        from .commands import run
        from .parser import make_parser

        args = make_parser().parse_args(argv)
    return run(args, sys.argv[1:] if argv is None else argv)
