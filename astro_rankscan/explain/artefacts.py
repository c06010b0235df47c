"""Say why a row is set aside as the instrument's."""

from ..read.meaning.diagnostics import Role, role_of
from ..scan.records import Flag

_BY_ROLE = {
    Role.RAW: "does not show the event, so those corrections made the event",
    Role.BACKGROUND: "changes at the same time, by enough to cause the event",
    Role.POSITION: "shifts at the same time, by more than a real event would cause",
    Role.OTHER: "is unusual at the same time",
}
_AT_ITS_WORST = "was at its worst throughout the event"
_NOISY = (
    "The event is flagged noisy, for one of three reasons: the measurements around it scatter "
    "more than usual, the curve often jumps up and down by this much, or measurements taken "
    "minutes apart disagree, as in a blend."
)
_RAMP = (
    "The event is flagged ramp. Either it is slow and strongest at a gap in the data, like a "
    "thermal ramp of the detector, or it holds a level and ends at once, like stray light."
)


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
    if flags & Flag.NOISY:
        reasons.append(_NOISY)
    if flags & Flag.RAMP:
        reasons.append(_RAMP)
    return reasons
