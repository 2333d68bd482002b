"""Ids that a reader would take for one, though they name two nodes."""

import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.errors import quoted
from hopmark.core.formats.report import Report, counted

_MAY_FOLD = r"[^!-@\[-~]"  # all but printable ASCII without capitals or spaces


def notice_lookalikes(ids: pa.Array, report: Report) -> None:
    """Those that differ only in letter case, width or a kind of space."""
    if pc.ascii_is_decimal(ids).false_count == 0:
        return
    may_fold = pc.match_substring_regex(ids, _MAY_FOLD)
    odd, plain = ids.filter(may_fold), ids.filter(pc.invert(may_fold))
    keys = _folded(odd)
    rivals = plain.filter(pc.is_in(plain, keys)) if len(odd) else odd
    ids, keys = pa.concat_arrays([rivals, odd]), pa.concat_arrays([rivals, keys])
    counts = pc.value_counts(keys)
    shared = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
    if len(shared):
        one, other = ids.filter(pc.equal(keys, shared[0]))[:2].to_pylist()
        more = f" So it is with {counted(len(shared) - 1, 'more id')}." * (len(shared) > 1)
        report.notice(
            f"{quoted(one)} and {quoted(other)} differ only in letter case, width or a kind of space, "
            f"and are two nodes.{more} If they are one, spell them alike."
        )


def _folded(ids: pa.Array) -> pa.Array:
    lower = pc.utf8_lower(pc.utf8_normalize(ids, "NFKC"))
    visible = pc.replace_substring_regex(lower, r"[\x{200b}\x{2060}\x{feff}\x{ad}]", "")
    return pc.replace_substring_regex(visible, r"[\s\p{Z}]+", " ")
