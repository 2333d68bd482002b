"""Byte counts, and how people read them."""

CHECKSUM_BYTES = 4  # what the store adds to each value


def readable_size(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"
