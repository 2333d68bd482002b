"""The modes in which a replica answers, and the moves between them."""

import asyncio
from functools import partial

import pytest

from hopmark.core.errors import HopmarkError
from hopmark.core.queries.distances import distance
from hopmark.core.store.changes import record
from hopmark.core.store.records import Request
from hopmark.core.store.serving.copies import Mode
from tests.support.graphs import SHAPES, with_weights
from tests.support.in_process import load, reading, run

PATH = with_weights(SHAPES["path"])
ENDS = partial(distance, source="n000000", target="n000066")


async def answer_and_mode(replica):
    return (await replica.answer(ENDS))["distance"], replica.mode


def test_one_that_may_hold_nothing(store):
    async def through_its_modes():
        async with reading(store, is_held=False) as replica:
            with pytest.raises(HopmarkError, match="No index is built"):
                await replica.answer(ENDS)
            assert replica.mode is Mode.EMPTY
            load(store, PATH)
            assert await answer_and_mode(replica) == (66, Mode.FETCHING)
            record(store, "edges", [["n000000", "n000060"]], [])
            assert await answer_and_mode(replica) == (7, Mode.SEARCHING)
            run(store, Request(is_automatic=True))
            assert await answer_and_mode(replica) == (7, Mode.FETCHING)

    asyncio.run(through_its_modes())


def test_a_log_that_has_lost_an_entry_is_damage_and_no_answer(store):
    load(store, PATH)

    async def after_the_loss():
        async with reading(store, is_held=True) as replica:
            assert await answer_and_mode(replica) == (66, Mode.HELD)
            record(store, "edges", [["n000000", "n000060"]], [])
            store.client.xtrim(store.keys.control("changes"), 0, approximate=False)
            with pytest.raises(HopmarkError, match="part of the log of changes is missing"):
                await replica.answer(ENDS)

    asyncio.run(after_the_loss())
