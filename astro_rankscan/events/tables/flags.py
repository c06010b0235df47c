"""An event's flags are a set of bits, which the table spells as words between commas."""

from typing import Any

import numpy as np

from ...arrays import Ints
from ...read.parsing.columns import distinct_labels
from ...scan.records import Flag

_BITS = {flag.name.lower(): flag.value for flag in Flag}
_SPELLINGS = np.array(
    [",".join(word for word, bit in _BITS.items() if bits & bit) for bits in range(2 ** len(Flag))]
)


def flag_bits(texts: Any) -> Ints:
    """Return the bits of each row's flags. A word that this release does not know has none."""
    spellings, places = distinct_labels(texts)
    sets = ({_BITS.get(word.strip(), 0) for word in text.split(",")} for text in spellings)
    return np.array([sum(bits) for bits in sets], np.int64)[places]


def flag_words(bits: Ints) -> Any:
    """Return each row's flags as text, in the order of `Flag`."""
    return _SPELLINGS[bits]
