"""Tables that leave out their dry time: lists of wet steps, empty cells for dry steps, and logs of bucket tips.

Read as they stand, they would give levels that are far too high. So they are refused until the user says what they
are, and the dry steps are then filled in. Every function here takes readings that are sorted by station and time.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from xstablesums.gauges.rain_cells import TRACE
from xstablesums.gauges.readings import SAMPLE_ROWS, Readings, check_value_count
from xstablesums.gauges.sheets.text_table import Column

# The thresholds that recognise these tables are all by judgement.
_MIN_GAPS = 10  # fewer may be outages
_MIN_GAP_SHARE = 0.05  # of the spacings between rows; fewer may be outages too
_GAPS_PER_ZERO = 4  # a table without its dry time has many more gaps than zeros
_STEP_QUANTILE = 0.05  # of the spacings: the time step, whatever a few odd rows say
_GAP_STEPS = 1.5  # a longer spacing is a gap
_MIN_DRY_SHARE = 0.25  # a table with this share of zeros lists its dry time
_LONE_WET_SHARE = 0.05  # of a network's rows: a list of wet steps has more with just one wet gauge
_TIP_QUANTILE = 0.75  # of the spacings before wet rows, compared with that before dry rows
_TIP_SPACING_RATIO = 0.75  # of the first to the second: lower where tips have their own rows
_REGULAR_GAP_SHARE = 0.75  # if more of the gaps have one length, they are no dry spells
_MIN_BLANKS_PER_READING = 0.5  # dry steps are seldom much rarer than wet ones
_MIN_LOG_ROWS = 40  # a shorter table cannot show whether it is a log of tips
_MAX_TIP_SIZES = 5  # a table with more distinct amounts does not have a row for each tip
_RISES_PER_FALL = 3  # amounts fall as often as they rise, but a running total seldom falls

_NEGLIGIBLE = 1e-9  # far below any gauge's resolution, in any units
_SUM_DECIMALS = 9  # rounding to these removes only the noise of floating-point sums
_SECOND, _MINUTE, _DAY = (np.timedelta64(seconds, "s") for seconds in (1, 60, 86400))
_LIST_CURE = (
    "were dry, set unlisted to 'dry' (--unlisted dry); if they were not measured, to 'missing'."
)
_TIPS_CURE = "set step (--step) to the length of the steps to total the tips over, such as '5min'."


# Lists of wet steps


def refuse_unlisted(readings: Readings, columns: list[Column], unlisted: str | None) -> None:
    """Refuse a log of tips, and a list of wet steps unless the user says what it leaves out."""
    readings = _with_wet_traces(readings, columns)
    is_list = _leaves_out_dry_time(readings)
    step = _common_step(_spacings(readings)) if is_list else _DAY
    # Two tips in one minute would pass for a repeated row.
    has_tips = step < _MINUTE or (step == _MINUTE and not readings.is_first_at_time().all())
    if has_tips or _is_wet_between_steps(readings):
        raise ValueError(
            f"The table looks like a log of bucket tips: its wet rows follow no step. If it is, {_TIPS_CURE} "
            "If those rows are an airport's special reports, which repeat rain, remove them instead."
        )
    if is_list and unlisted is None:
        of_tips = f" If it is a log of bucket tips, {_TIPS_CURE}" if step == _MINUTE else ""
        raise ValueError(
            "The table lists wet steps alone, which would make the levels far too high. "
            f"If the steps that it leaves out {_LIST_CURE}{of_tips}"
        )


def _spacings(readings: Readings) -> np.ndarray:
    """The positive spans of time between one station's successive rows."""
    spacings = np.diff(readings.times)[readings.same_station_follows()[:-1]]
    return spacings[spacings > np.timedelta64(0, "s")]


def _common_step(spacings: np.ndarray) -> np.timedelta64:
    return np.gcd.reduce(spacings // _SECOND) * _SECOND


def _with_wet_traces(readings: Readings, columns: list[Column]) -> Readings:
    """Make traces just above 0, since a table that leaves out its dry time may still list them."""
    are_traces = np.column_stack([column.matches(TRACE) for column in columns])
    if not are_traces.any():
        return readings
    return replace(readings, rain=readings.rain + _NEGLIGIBLE * are_traces[readings.rows])


def _leaves_out_dry_time(readings: Readings) -> bool:
    """Whether the readings have many gaps, and far fewer dry rows than gaps."""
    rain = readings.rain
    dry_rows = int(np.sum(np.fmax.reduce(rain, axis=1) == 0))
    if dry_rows >= _MIN_DRY_SHARE * len(rain):
        return False
    # A large network is seldom dry everywhere, but then it is as seldom wet at one gauge alone.
    has_dry_gauges = rain.shape[1] > 1 and np.mean(rain == 0) >= _MIN_DRY_SHARE
    if has_dry_gauges and (dry_rows or np.mean(np.sum(rain > 0, axis=1) == 1) < _LONE_WET_SHARE):
        return False
    # Maxima may bear the dates on which they fell, but have at most one a month.
    months = readings.station_periods("M")
    if not np.any((months[1:] == months[:-1]) & readings.is_first_at_time()[1:]):
        return False
    spacings = _spacings(readings)
    gaps = np.sum(spacings > _GAP_STEPS * np.quantile(spacings, _STEP_QUANTILE, method="lower"))
    return bool(gaps >= max(_MIN_GAPS, _MIN_GAP_SHARE * spacings.size, _GAPS_PER_ZERO * dry_rows))


def with_dry_steps(readings: Readings) -> Readings:
    """Fill the gaps with dry steps, of the length that the readings show."""
    spacings = _spacings(readings)
    if not spacings.size:
        return readings
    step = _common_step(spacings)
    if step < _MINUTE:
        raise ValueError(f"The times follow no step. If they are of bucket tips, {_TIPS_CURE}")
    return _dry_between(readings, step)


def _dry_between(readings: Readings, step: np.timedelta64) -> Readings:
    """Fill the gaps with dry steps. A gap next to a missing reading stays missing."""
    is_known = ~np.isnan(readings.rain)
    is_dry = is_known & np.roll(is_known, -1, axis=0)
    longest = pd.Timedelta(np.append(_spacings(readings), step).max())
    return filled(readings, step, is_dry, needs_a_row_each="Y").with_remark(
        f"Unlisted time was taken as dry, except in years without a row. The longest gap is {longest.days} days."
    )


def filled(
    readings: Readings,
    step: np.timedelta64,
    is_dry: np.ndarray,
    until: np.ndarray | None = None,
    needs_a_row_each: str | None = None,
) -> Readings:
    """Add steps with no rain after each row for which ``is_dry`` holds.

    Those steps end before ``until``, or else before the station's next row. With ``needs_a_row_each``, a gauge that
    lists nothing in a whole month ("M") or year ("Y") is taken as not working then.
    """
    if until is None:
        follows = readings.same_station_follows()
        until = np.where(follows, np.roll(readings.times, -1), readings.times)
    counts = np.where(is_dry.any(axis=1), np.maximum((until - readings.times) // step, 1), 1)
    check_value_count(int(counts.sum()), readings.rain.shape[1])
    source = np.repeat(np.arange(counts.size), counts)
    later = np.arange(source.size) - (np.cumsum(counts) - counts)[source]
    whole = readings.take(source)
    rain = np.where(later[:, None] == 0, whole.rain, np.where(is_dry[source], 0.0, np.nan))
    whole = replace(whole, times=whole.times + later * step, rain=rain)
    if needs_a_row_each is None:
        return whole
    # A step that is stamped at midnight closes the day before, unless it is a day itself.
    inside = whole.times - _SECOND if step < _DAY else whole.times
    keys = replace(whole, times=inside).station_periods(needs_a_row_each)
    return whole.take(np.flatnonzero(np.isin(keys, keys[later == 0])))


# Empty cells for dry steps


def blanks_as_zeros(readings: Readings, columns: list[Column], unlisted: str | None) -> Readings:
    """Set to 0 the empty cells of a gauge that has hardly a zero, once the user has said that they are dry."""
    if unlisted == "missing" or not np.isnan(readings.rain).any():
        return readings
    series = _with_wet_traces(readings, columns).rain.T
    years = readings.station_periods("Y")
    is_dry = np.column_stack(
        [
            _dry_blanks(values, column.cells[readings.rows] == b"", readings.stations, years)
            for values, column in zip(series, columns, strict=True)
        ]
    )
    if unlisted is None and is_dry.any():
        name = columns[is_dry.any(axis=0).argmax()].name
        raise ValueError(
            f"The column {name!r} has many empty cells and hardly a zero. If those steps {_LIST_CURE}"
        )
    return replace(readings, rain=np.where(is_dry, 0.0, readings.rain)) if unlisted else readings


def _dry_blanks(
    values: np.ndarray, is_blank: np.ndarray, stations: np.ndarray, years: np.ndarray
) -> np.ndarray:
    """Mark the blanks within a station's record and in years with a reading, if they come and go as dry spells do."""
    is_read = ~np.isnan(values)
    spells = np.sum(is_blank[1:] & is_read[:-1])
    if spells < max(_MIN_GAPS, _GAPS_PER_ZERO * np.sum(values == 0)):
        return np.zeros_like(is_blank)
    # Gaps of one length are those of a gauge with a longer step, or of one that is read in summer.
    gaps = np.bincount(np.diff(np.flatnonzero(is_read)))[2:]
    if not gaps.size or gaps.max() > _REGULAR_GAP_SHARE * gaps.sum():
        return np.zeros_like(is_blank)
    record = pd.Series(values).groupby(stations)
    is_within = (record.ffill().notna() & record.bfill().notna()).to_numpy()
    is_dry = is_blank & is_within & np.isin(years, years[is_read])
    return is_dry & (is_dry.sum() >= _MIN_BLANKS_PER_READING * is_read.sum())


# Logs of bucket tips


def _is_wet_between_steps(readings: Readings) -> bool:
    """Whether wet rows come sooner than dry ones, as in a log with a row for each tip among zeros at fixed times."""
    start = readings.take(slice(SAMPLE_ROWS))
    follows = start.same_station_follows()[:-1]
    spacings = np.diff(start.times)[follows] / _SECOND
    largest = np.fmax.reduce(start.rain, axis=1)[1:][follows]
    before_wet, before_dry = spacings[largest > 0], spacings[largest == 0]
    return min(before_wet.size, before_dry.size) >= _MIN_GAPS and bool(
        np.quantile(before_wet, _TIP_QUANTILE)
        < _TIP_SPACING_RATIO * np.quantile(before_dry, _TIP_QUANTILE)
    )


def total_tips(readings: Readings, step: np.timedelta64) -> Readings:
    """Sum the tips over fixed steps, which are stamped at their start."""
    is_log = _leaves_out_dry_time(readings) or _is_wet_between_steps(readings)
    if len(readings.rows) > _MIN_LOG_ROWS and not is_log:
        raise ValueError(
            "step is for a log of bucket tips, but this table has fixed steps. "
            "Leave step out, and give the fit durations instead."
        )
    # A logger also writes rows for its battery or its temperature.
    tips = _without_repeated_totals(
        readings.take(np.flatnonzero(~np.isnan(readings.rain).all(axis=1)))
    )
    if not tips.rows.size:
        raise ValueError("The log holds no tips. Set variable to the column that has them.")
    if tips.rows[0] > tips.rows[-1]:  # newest first, also within a minute
        tips = tips.take(np.lexsort((-tips.rows, tips.times, tips.stations)))
    starts = tips.times - (tips.times - np.datetime64(0, "s")) % step
    depths = np.column_stack([_tip_depths(series, tips) for series in np.nan_to_num(tips.rain).T])
    summed = replace(tips, times=starts, rain=depths).merged(np.add)
    return _dry_between(replace(summed, rain=summed.rain.round(_SUM_DECIMALS)), step)


def _without_repeated_totals(tips: Readings) -> Readings:
    """Drop rows that repeat the total of a step. Two tips may share a time, so repeated tips are only told of."""
    rows = pd.DataFrame(tips.rain).assign(station=tips.stations, time=tips.times)
    is_repeat = rows.duplicated().to_numpy() & (tips.rain > 0).any(axis=1)
    if not is_repeat.any():
        return tips
    found = f"{is_repeat.sum()} rows repeat the time and amount of another"
    if np.unique(tips.rain).size > _MAX_TIP_SIZES and _common_step(_spacings(tips)) > _MINUTE:
        return tips.take(np.flatnonzero(~is_repeat)).with_remark(f"{found}, and were left out.")
    return tips.with_remark(
        f"{found}, and count as tips. If a period is listed twice, remove one copy."
    )


def _tip_depths(values: np.ndarray, tips: Readings) -> np.ndarray:
    """The rain of each row. Many loggers write a running total, which restarts each day or when they are read out."""
    rises = np.diff(values, prepend=values[0])
    days = tips.times.astype("M8[D]")
    is_same_day = days == np.roll(days, 1)
    if all(
        np.sum(some > 0) <= _RISES_PER_FALL * (np.sum(some < 0) + 1)
        for some in (rises, rises[is_same_day])
    ):
        return values
    restarts = (rises < 0) | ~np.roll(tips.same_station_follows(), 1)
    if not np.any((rises == 0)[1:] & is_same_day[1:]):  # so each row is a tip
        restarts |= rises == 0
    one_tip = np.median(rises[rises > 0])
    return np.where(restarts, np.minimum(values, one_tip), rises)
