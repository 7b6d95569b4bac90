"""Which task fits which groups of sites, when a group may cross the edge of a block.

The sites are cut into blocks, numbered in C order. A task takes the sites it needs from one or more blocks, fits some
groups, and delivers a row of results to each site that those groups serve. This is all index arithmetic; ``graph``
turns it into Dask tasks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xstablesums._compile import Integers
from xstablesums.estimator.groups import Groups

_MOST_BLOCKS_SERVED = 2  # a task serves about this many blocks' worth of sites at most


@dataclass(frozen=True)
class Take:
    """Sites that a task reads from one block."""

    block: int
    places: Integers  # the sites' numbers within the block, rising


@dataclass(frozen=True)
class Task:
    """One call of the kernel. It returns a row for each site served, in the order of the members."""

    takes: tuple[Take, ...]  # their sites, end to end, are the rows of the kernel's input
    groups: Groups  # the members are numbers of those rows
    home: int  # the block that holds the first member of each group


@dataclass(frozen=True)
class Delivery:
    """Results that one task gives to sites of one block."""

    task: int  # an index into Plan.tasks
    rows: Integers  # rows of that task's result
    places: Integers  # for each row, its site's number within the block


@dataclass(frozen=True)
class Plan:
    """Every task, and where its results go."""

    tasks: tuple[Task, ...]
    deliveries: tuple[tuple[Delivery, ...], ...]  # for each block; none if no site in it is served


@dataclass(frozen=True)
class _Addresses:
    """Where each site is kept. Sites are numbered in C order over the whole grid."""

    block: Integers
    place: Integers  # the site's number within its block


def plan_groups(groups: Groups, chunks: Sequence[tuple[int, ...]]) -> Plan:
    """The plan for groups of sites. ``chunks`` holds the blocks' lengths along each axis of the grid."""
    addresses = _addresses(chunks)
    block_count = int(addresses.block.max()) + 1
    tasks = []
    deliveries: list[list[Delivery]] = [[] for _ in range(block_count)]
    for number, share in enumerate(_shares(groups, addresses)):
        tasks.append(_task(share, addresses))
        served = share.members[share.served]
        for block, rows in _positions_by_value(addresses.block[served]).items():
            deliveries[block].append(Delivery(number, rows, addresses.place[served[rows]]))
    return Plan(tuple(tasks), tuple(map(tuple, deliveries)))


def _addresses(chunks: Sequence[tuple[int, ...]]) -> _Addresses:
    block = place = np.zeros((), np.int64)
    for lengths in chunks:
        block_on_axis = np.repeat(np.arange(len(lengths)), lengths)
        block_start = np.cumsum((0, *lengths))[block_on_axis]
        block_length = np.array(lengths)[block_on_axis]
        place_on_axis = np.arange(block_on_axis.size) - block_start
        block = block[..., None] * len(lengths) + block_on_axis
        place = place[..., None] * block_length + place_on_axis
    return _Addresses(block.ravel(), place.ravel())


def _shares(groups: Groups, addresses: _Addresses) -> list[Groups]:
    """The groups of each task: those that start in one block, split up if they serve too many sites."""
    capacity = _MOST_BLOCKS_SERVED * np.bincount(addresses.block).max()
    sites_served = np.where(groups.centred, 1, groups.sizes)
    first_members = groups.members[groups.starts[:-1]]
    shares = []
    for starting_here in _positions_by_value(addresses.block[first_members]).values():
        share_number = (np.cumsum(sites_served[starting_here]) - 1) // capacity
        for chosen in _positions_by_value(share_number).values():
            shares.append(groups.take(starting_here[chosen]))
    return shares


def _task(groups: Groups, addresses: _Addresses) -> Task:
    """Take each member once, block by block, and renumber the members as rows of what is taken."""
    needed, needed_by_member = np.unique(groups.members, return_inverse=True)
    needed_by_block = _positions_by_value(addresses.block[needed])
    takes = tuple(
        Take(block, addresses.place[needed[chosen]]) for block, chosen in needed_by_block.items()
    )
    order_taken = np.concatenate(list(needed_by_block.values()))
    row_of_needed = np.argsort(order_taken)
    renumbered = replace(groups, members=row_of_needed[needed_by_member])
    return Task(takes, renumbered, home=int(addresses.block[groups.members[0]]))


def _positions_by_value(values: Integers) -> dict[int, Integers]:
    """Where each distinct value occurs, with both values and positions rising."""
    order = np.argsort(values, kind="stable")
    distinct, starts = np.unique(values[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts[1:]), strict=True))
