"""What every labelling method offers to the packer."""

from typing import Protocol

from hopmark.core.kernels.arrays import Array
from hopmark.core.labels.packed.entries import Entries


class Scheme(Protocol):
    """Labels are made on demand, so that a sample of them is cheap."""

    landmarks: int

    @property
    def radius(self) -> int | None:
        """The largest radius of a ball made so far, for a method that has radii."""

    def label(self, side: int, ranks: Array) -> tuple[Entries, Array]:
        """These nodes' labels on one side, and how far each counts towards a proof.

        Called from several threads.
        """
