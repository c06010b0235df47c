"""``python -m astro_rankscan`` is the ``rankscan`` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
