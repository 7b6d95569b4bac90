import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from xstablesums.estimator.groups import Groups
from xstablesums.execution.plan import plan_groups


def groups_of(lists, centred=False):
    starts = np.cumsum([0, *map(len, lists)])
    # Each group has a tuning of its own, by which it can be recognised in a task.
    return Groups(starts, np.concatenate(lists), np.arange(len(lists)), (), centred)


def members_of(groups):
    return np.split(groups.members, groups.starts[1:-1])


def sites_by_block(chunks):
    """The sites of each block, found by cutting up the numbered grid."""
    shape = [sum(lengths) for lengths in chunks]
    blocks = [np.arange(math.prod(shape)).reshape(shape)]
    for axis, lengths in enumerate(chunks):
        edges = np.cumsum(lengths)[:-1]
        blocks = [part for block in blocks for part in np.split(block, edges, axis)]
    return [block.ravel() for block in blocks]


def sites_taken(task, blocks):
    return np.concatenate([blocks[take.block][take.places] for take in task.takes])


@st.composite
def cases(draw):
    """A chunked grid with disjoint regions, or with overlapping neighbourhoods. Some sites are left out."""
    lengths = st.lists(st.integers(1, 3), min_size=1, max_size=3).map(tuple)
    chunks = draw(st.lists(lengths, min_size=1, max_size=3))
    count = math.prod(map(sum, chunks))
    sites = draw(st.permutations(range(count)))[: draw(st.integers(1, min(count, 40)))]
    if draw(st.booleans()):
        nearby = st.sets(st.integers(0, count - 1), max_size=4)
        lists = [[site, *(draw(nearby) - {site})] for site in sites]
        return groups_of(lists, centred=True), chunks
    cuts = sorted(draw(st.sets(st.integers(1, len(sites)))) - {len(sites)})
    return groups_of(np.split(np.array(sites), cuts)), chunks


@settings(max_examples=100)
@given(cases())
def test_rows_taken_are_the_members(case):
    groups, chunks = case
    blocks = sites_by_block(chunks)
    wanted = members_of(groups)
    fitted = []
    for task in plan_groups(groups, chunks).tasks:
        taken = sites_taken(task, blocks)
        assert sorted(taken) == sorted(set(taken[task.groups.members]))
        assert all((np.diff(take.places) > 0).all() for take in task.takes)
        for group, rows in zip(task.groups.tuning, members_of(task.groups), strict=True):
            assert taken[rows].tolist() == wanted[group].tolist()
            assert wanted[group][0] in blocks[task.home]
            fitted.append(group)
    assert sorted(fitted) == list(range(len(groups)))


@settings(max_examples=100)
@given(cases())
def test_each_served_site_gets_its_own_row_once(case):
    groups, chunks = case
    blocks = sites_by_block(chunks)
    plan = plan_groups(groups, chunks)
    reached = []
    for block, deliveries in zip(blocks, plan.deliveries, strict=True):
        for delivery in deliveries:
            task = plan.tasks[delivery.task]
            site_of_row = sites_taken(task, blocks)[task.groups.members[task.groups.served]]
            assert site_of_row[delivery.rows].tolist() == block[delivery.places].tolist()
            reached.extend(block[delivery.places])
    assert sorted(reached) == sorted(groups.members[groups.served])


def test_scattered_regions_do_not_all_land_in_one_task():
    stripes = groups_of([np.arange(first, 40, 4) for first in range(4)])
    plan = plan_groups(stripes, [(4,) * 10])
    assert [len(task.groups) for task in plan.tasks] == [1, 1, 1, 1]
