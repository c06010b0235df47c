"""Tell which survey a table is from. A new survey is one more entry in one of these lists."""

from typing import Any

from ..meaning.names import parent, plain
from ..tables.store import Store
from .archives import ARCHIVES
from .conventions import Survey
from .space import SPACE
from .transients import TRANSIENTS

SURVEYS = SPACE + TRANSIENTS + ARCHIVES
ORDINARY = Survey("ordinary column names")
BARE = Survey("bare columns")


def recognise(store: Store, value: Any = None) -> Survey:
    """Return the first survey that a table fits, or its product that has the ``value`` named."""
    words = {*map(plain, store.names), *(plain(parent(name)) for name in store.names)}
    fitting = (survey for survey in SURVEYS if survey.fits(store, words))
    first = next(fitting, ORDINARY)
    if not isinstance(value, str) or plain(value) in first.value:
        return first
    products = (other for other in fitting if other.name.split()[0] == first.name.split()[0])
    return next((other for other in products if plain(value) in other.value), first)
