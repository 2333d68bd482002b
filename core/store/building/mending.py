"""Has a damaged index built again, from the stored tables.

A worker looks for lost keys. A value that has been altered shows only to an API process that reads it.
"""

import logging

from hopmark.core.store.building.bundles import new_id
from hopmark.core.store.building.mappings import is_whole
from hopmark.core.store.connection import Store
from hopmark.core.store.records import State


def mend(store: Store, state: State) -> None:
    """Unless the state has been replaced, a job is under way, or this was tried a moment ago."""
    if state.labels and store.control("mend", state.version, new_id()):
        logging.getLogger("hopmark.store").warning("The index is damaged, and will be built again.")


def mend_if_keys_are_lost(store: Store) -> None:
    state = store.state()
    if (labels := state.labels) and (catalog := state.catalog):
        parts = *labels.sides, catalog.nodes, catalog.names, catalog.keywords, catalog.postings
        if not all(is_whole(store, part) for part in parts):
            mend(store, state)
