"""Has a job make up for what the served index lacks: what is damaged, or the lists that fetching needs.

A worker looks for lost keys. A value that has been altered shows only to an API process that reads it.
Nothing is queued where the state has been replaced, a job is under way, or the same was tried a moment ago.
"""

import logging

from hopmark.core.store.building.bundles import new_id
from hopmark.core.store.building.mappings import is_whole
from hopmark.core.store.connection import Store
from hopmark.core.store.records import State

_FETCHED_SECONDS = (
    24 * 3600
)  # for which jobs go on building all lists, in case that process is back


def ask_for_lists(store: Store, state: State) -> None:
    """For an API process that fetches labels. Others do not need most of them."""
    store.control("fetching", _FETCHED_SECONDS)
    if state.catalog and not state.catalog.has_all_lists:
        store.control("mend", state.version, new_id(), False)


def are_all_lists_wanted(store: Store) -> bool:
    return store.settings.hold_bytes == 0 or bool(store.control("is_fetched"))


def mend(store: Store, state: State) -> None:
    if state.labels and store.control("mend", state.version, new_id(), True):
        logging.getLogger("hopmark.store").warning("The index is damaged, and will be built again.")


def mend_if_keys_are_lost(store: Store) -> None:
    state = store.state()
    if (labels := state.labels) and (catalog := state.catalog):
        parts = *labels.sides, catalog.nodes, catalog.names, catalog.keywords, catalog.postings
        if not all(is_whole(store, part) for part in parts):
            mend(store, state)
