"""The package's one progress bar."""

from typing import Any

_LAYOUT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"


def progress_bar(total: float, shown: bool, label: str = "Injecting", delay: float = 3.0) -> Any:
    """Return a bar on standard error, which appears only after ``delay`` seconds."""
    from tqdm import tqdm

    total *= 1 + 1e-9  # steps are fractions, and tqdm warns if their sum passes the total
    return tqdm(
        total=total, desc=label, bar_format=_LAYOUT, delay=delay, leave=False, disable=not shown
    )
