"""Say why a row is set aside as the instrument's."""

from ..read.meaning.diagnostics import Role, role_of
from ..scan.records import Flag

_BY_ROLE = {
    Role.RAW: "does not show the event, so those corrections made the event",
    Role.BACKGROUND: "changes at the same time, by enough to cause the event",
    Role.POSITION: "shifts at the same time, by more than a real event would cause",
    Role.FLAG: "marks the only rows that show the event",
    Role.OTHER: "is unusual at the same time",
}
_AT_ITS_WORST = "was at its worst throughout the event"
_BY_FLAG = {
    Flag.NOISY: (
        "The event is flagged noisy, for one of three reasons: the measurements around it scatter "
        "more than usual, the curve often jumps up and down by this much, or measurements taken "
        "minutes apart disagree, as in a blend."
    ),
    Flag.RAMP: (
        "The event is flagged ramp. Either it is slow and strongest at a gap in the data, like a "
        "thermal ramp of the detector, or it holds a level and ends at once, like stray light."
    ),
    Flag.SHARED: (
        "The event is flagged shared: too many other stars of the field have a similar event at "
        "the same time, so the instrument or the sky is the likely cause."
    ),
}


def reasons_for_flags(flags: int, column: str) -> list[str]:
    """Return a sentence for each flag that sets a row aside. ``column`` is its ``systematic``."""
    reasons = []
    if flags & Flag.SYSTEMATIC:
        role = role_of(column)
        reasons.append(
            f"The event is flagged systematic: column {column!r}, {role.value}, "
            f"{_BY_ROLE.get(role, _AT_ITS_WORST)}. To skip this check, set diagnostics=False "
            "(--diagnostics none)."
        )
    return reasons + [reason for flag, reason in _BY_FLAG.items() if flags & flag]
