"""Removes what a follower has created in the database."""

from collections.abc import Iterator

from hopmark.app.sync.postgres.database import Database
from hopmark.app.sync.postgres.publication import Publication
from hopmark.app.sync.postgres.replication import SECONDS_TO_LEAVE, Replication
from hopmark.core.errors import Code, HopmarkError


def remove(database: Database, slot: str) -> Iterator[str]:
    """A line for each thing that it finds."""
    owner = database.value("SELECT database FROM pg_replication_slots WHERE slot_name = $1", slot)
    if owner == database.name:
        with Replication(database.parameters, slot) as replication:
            if not replication.try_to_lead(SECONDS_TO_LEAVE):
                raise HopmarkError(
                    Code.INVALID_REQUEST, f"A follower reads the slot {slot}. Stop it first."
                )
            replication.drop_slot()
        yield f"Dropped the slot {slot}."
    publication = Publication(database, slot)
    if publication.is_ours:
        publication.drop()
        yield f"Dropped the publication {slot}."
    elif publication.exists:
        yield f"Left the publication, which this role's follower did not make: DROP PUBLICATION {slot};"
    elif owner != database.name:
        yield f"The database {database.name} has no slot or publication called {slot}."
