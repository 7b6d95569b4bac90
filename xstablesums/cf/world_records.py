"""The most rain that has been measured anywhere, by duration. More than that is almost surely an error."""

from typing import Any

import numpy as np

from xstablesums.cf import units

# Minutes and millimetres, from the records of the World Meteorological Organization and NOAA's list of the greatest
# point rainfalls. Those between lie below the straight lines on log scales.
_MINUTES, _DEPTHS = np.array(
    [
        (1, 38),
        (8, 126),
        (15, 198),
        (60, 401),
        (360, 840),
        (720, 1144),
        (1440, 1825),
        (2880, 2493),
        (4320, 3930),
        (5760, 4936),
        (21_600, 6083),
        (44_640, 9300),
        (525_600, 26_461),
    ]
).T


def world_record(seconds: Any, its_units: str | None) -> Any:
    """As a depth or an intensity in these units. It is NaN if they are not those of rain.

    Where the duration is NaN, an intensity is taken to be of an hour, and a depth of a month.
    """
    size, is_rate = units.in_millimetres(its_units)
    seconds = np.where(np.isnan(seconds), 3600 if is_rate else 31 * 86400, seconds)
    depth = np.exp(np.interp(np.log(seconds / 60), np.log(_MINUTES), np.log(_DEPTHS)))
    return depth / size / seconds**is_rate * (1 + 1e-6)  # the record itself is allowed
