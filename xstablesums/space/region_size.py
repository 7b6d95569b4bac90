"""The limit on the number of sites in a region."""

from xstablesums.estimator.settings import MAX_REGION_SIZE


def check_region_size(size: int) -> None:
    if size > MAX_REGION_SIZE:
        raise ValueError(
            f"A region has {size} sites; the limit is {MAX_REGION_SIZE}. Use smaller regions."
        )
