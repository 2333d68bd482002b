"""Which way a query follows the edges."""

from typing import Literal

Direction = Literal["out", "in", "both"]
