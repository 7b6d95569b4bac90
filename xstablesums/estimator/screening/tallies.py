"""Counts and extremes of each row, from which the screening decides. They take four passes over the rain."""

from typing import Any, NamedTuple

import numpy as np

from xstablesums._compile import Floats, fused_kernel, vector_kernel

PROBE_LENGTH = 1500  # steps that are enough to tell single steps from rolling sums
_NOISE = 0.1  # of the largest value over the number of steps: the least change that counts
HEAVY = 0.25  # of the largest value
BEND = 0.1  # of the rise over five values: the most that rounding may bend a straight line, in all


class Tallies(NamedTuple):
    """One entry for each site."""

    top: Floats  # the largest value, or 0
    bottom: Floats  # the lowest, or 0
    valid: Floats
    wet: Floats
    above_99: Floats
    repeats: Floats  # of the top
    near: Floats  # values above half the top
    rest: Floats  # the largest of the others, or 0
    rises: Floats  # from one step to the next, beyond noise
    falls: Floats
    stuck: Floats  # heavy values that equal each of the three before
    zigzag: Floats  # how far a change is undone by the next, early in the record
    ties: Floats  # wet values that equal the one before
    on_lines: Floats  # values in the middle of five that lie nearly on a sloping line


@fused_kernel
def _bits(value: Any) -> Any:
    """Positive floats order as their bits, and the largest of those vectorises. Others give 0."""
    return np.float64(value if value > 0 else 0.0).view(np.int64)


@vector_kernel
def _tally(values: Floats, out: Floats) -> None:
    for site in range(values.shape[0]):
        row = values[site]
        highest = lowest = valid = wet = above_99 = 0
        for t in range(row.size):
            value: Any = np.float64(row[t])
            highest, lowest = max(highest, _bits(value)), max(lowest, _bits(-value))
            valid += value == value
            wet += value > 0
            above_99 += value > 98.99
        top = np.int64(highest).view(np.float64)

        repeats = near = rest = 0
        for t in range(row.size):
            value = np.float64(row[t])
            repeats += value == top
            near += value > top / 2
            rest = max(rest, _bits(value if value <= top / 2 else 0.0))

        noise, heavy = row.dtype.type(_NOISE * top / valid), row.dtype.type(HEAVY * top)
        second, third, fourth, fifth = row[1:], row[2:], row[3:], row[4:]
        rises = falls = stuck = ties = on_lines = np.int32(0)  # twice as many fit in a vector
        for t in range(fourth.size):
            last, change = fourth[t], second[t] - row[t]
            is_stuck = (last > heavy) & (last == row[t]) & (last == second[t]) & (last == third[t])
            rises, falls = np.int32(rises + (change > noise)), np.int32(falls + (change < -noise))
            stuck, ties = (
                np.int32(stuck + is_stuck),
                np.int32(ties + ((change == 0) & (row[t] > 0))),
            )
        for t in range(fifth.size):
            a, b = second[t] - row[t], third[t] - second[t]
            c, d = fourth[t] - third[t], fifth[t] - fourth[t]
            most = row.dtype.type(BEND) * abs(fifth[t] - row[t])
            on_lines = np.int32(on_lines + (abs(b - a) + abs(c - b) + abs(d - c) < most))

        products = squares = 0.0
        for t in range(min(third.size, PROBE_LENGTH - 2)):
            step = np.float64(second[t] - row[t])
            product = step * np.float64(third[t] - second[t])
            products += product if product == product else 0.0
            squares += step * step if product == product else 0.0

        found = out[site]
        found[0], found[1] = top, -np.int64(lowest).view(np.float64)
        found[2], found[3], found[4], found[5], found[6] = valid, wet, above_99, repeats, near
        found[7] = np.int64(rest).view(np.float64)
        found[8], found[9], found[10], found[11] = rises, falls, stuck, -products / squares
        found[12], found[13] = ties, on_lines


def tallies_of(values: Floats) -> Tallies:
    out = np.empty((len(values), len(Tallies._fields)))
    _tally(values, out)
    return Tallies(*out.T)
