"""The choices that a method is given for one region."""

from typing import Literal, NamedTuple


class Tuning(NamedTuple):
    """Regions of one fit may differ in ``k``, ``tail_index`` and ``block_length``."""

    k: int | None = None
    tail_index: float | None = None
    block_length: int | Literal["auto", "search"] = "auto"
    significance: float = 0.05
    rescale: bool = True

    @property
    def sets_tail(self) -> bool:
        """Whether the user chose the tail index, or the values from which to estimate it."""
        return self.k is not None or self.tail_index is not None
