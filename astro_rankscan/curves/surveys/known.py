"""Tell which survey a table is from. A new survey is one more entry in one of these lists."""

from ..meaning.names import plain
from ..tables.store import Store
from .archives import ARCHIVES
from .conventions import Survey
from .space import SPACE
from .transients import TRANSIENTS

SURVEYS = SPACE + TRANSIENTS + ARCHIVES
ORDINARY = Survey("ordinary column names")
BARE = Survey("bare columns")


def recognise(store: Store) -> Survey:
    """Return the first survey that a table fits."""
    words = set(map(plain, store.names))
    return next((survey for survey in SURVEYS if survey.fits(store, words)), ORDINARY)
