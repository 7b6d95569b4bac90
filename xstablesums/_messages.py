"""Wording that error messages share."""

from collections.abc import Iterable
from typing import Any

import numpy as np


def listing(choices: Iterable[Any], most: int = 30) -> str:
    """The first ``most`` choices, quoted and parted by commas, with a count of the rest."""
    plain = [choice.item() if isinstance(choice, np.generic) else choice for choice in choices]
    if not plain:
        return "none"
    shown = ", ".join(map(repr, plain[:most]))
    return f"{shown} and {len(plain) - most} more" if len(plain) > most else shown
