"""All known surveys, in the order in which they are tried. A new one is an entry in one list."""

from .archives import ARCHIVES
from .conventions import Survey
from .space import SPACE
from .transients import TRANSIENTS

SURVEYS = (*SPACE, *TRANSIENTS, *ARCHIVES)
ORDINARY = Survey("ordinary column names")
BARE = Survey("bare columns")
