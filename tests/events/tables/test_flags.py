"""Flags are whole words."""

import numpy as np
from astropy.table import MaskedColumn, QTable

from astro_rankscan.events.printing.wording import shown_flags
from astro_rankscan.events.tables.flags import flag_bits, flag_words
from astro_rankscan.events.tables.rows import has_flag, is_doubted
from astro_rankscan.scan.records import Flag


def test_every_set_of_flags_comes_back_from_its_words():
    bits = np.arange(2 ** len(Flag))
    assert flag_bits(flag_words(bits)).tolist() == bits.tolist()
    assert flag_words(Flag.SHARED | Flag.START) == "start,shared"
    assert flag_bits([]).tolist() == []


def test_a_users_word_is_no_flag_for_holding_one_and_is_still_shown():
    flags = MaskedColumn(["unshared,trampled", "edge, ramp", "ramp"], mask=[False, False, True])
    events = QTable({"flags": flags, "direction": ["dimming"] * 3})
    assert is_doubted(events).tolist() == [False, True, False]
    assert has_flag(events[:0], "ramp").tolist() == []
    assert shown_flags(events)[0] == "unshared,trampled"
