"""Edge weights: text to numbers, and the rule that they are finite and not negative."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.errors import quoted
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.text.grid import PLAIN_NUMBER
from hopmark.core.formats.text.interning import Place
from hopmark.core.kernels.arrays import Array

_GROUPED = {
    ",": r"^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$",
    ".": r"^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$",
}
_SPACER = "[ \u00a0\u202f'’]"  # between thousands
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234 may be a thousand or little more than one


def parse_weights(texts: pa.Array, place: Place, decimal: str | None, report: Report) -> Array:
    try:
        if decimal == "comma":
            raise pa.ArrowInvalid
        weights = pc.cast(texts, pa.float64())
    except pa.ArrowInvalid:
        plain = _with_decimal_points(pc.utf8_trim_whitespace(texts), place, decimal, report)
        is_number = pc.match_substring_regex(plain, PLAIN_NUMBER)
        weights = pc.cast(pc.if_else(is_number, plain, "nan"), pa.float64())
    return checked_weights(weights.to_numpy(), place, lambda row: texts[row].as_py())


def checked_weights(weights: Array, place: Place, text_of: Callable[[int], str]) -> Array:
    for row in np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))[:1]:
        text = text_of(row)
        if not text:
            raise invalid(
                f"The weight is missing on {place(row)}. Fill it in, or read the file unweighted."
            )
        fault = "negative" if weights[row] < 0 else "not a finite number"
        raise invalid(
            f"The weight {quoted(text)} on {place(row)} is {fault}. Correct it, name another "
            "weight_column, or read the file unweighted."
        )
    with np.errstate(over="ignore"):
        if np.isinf(4 * weights.sum()):
            raise invalid(
                f"The weights are too large to add up, the largest on {place(int(weights.argmax()))}. "
                "Scale them down."
            )
    return weights + 0.0  # makes -0 plain 0


def _with_decimal_points(
    texts: pa.Array, place: Place, decimal: str | None, report: Report
) -> pa.Array:
    """Numbers in one convention: decimal points, and no marks between thousands."""
    is_spaced = pc.match_substring_regex(texts, rf"^\d{{1,3}}({_SPACER}\d{{3}})+([.,]\d*)?$")
    texts = pc.if_else(is_spaced, pc.replace_substring_regex(texts, _SPACER, ""), texts)
    decimal = decimal or _decimal_mark(texts, place)
    grouping = "." if decimal == "comma" else ","
    is_grouped = pc.match_substring_regex(texts, _GROUPED[grouping])
    texts = pc.if_else(is_grouped, pc.replace_substring(texts, grouping, ""), texts)
    if decimal == "point":
        return texts
    report.facts["decimal"] = "comma"
    stray = pc.match_substring(texts, ".")
    return pc.if_else(stray, "nan", pc.replace_substring(texts, ",", "."))


def _decimal_mark(texts: pa.Array, place: Place) -> str:
    has_comma = pc.match_substring(texts, ",")
    if not pc.any(has_comma).as_py():
        return "point"
    telling = texts.filter(pc.invert(pc.match_substring_regex(texts, _EITHER)))

    def some(pattern: str) -> bool:
        return bool(pc.any(pc.match_substring_regex(telling, pattern)).as_py())

    for_comma = some(r"^[^,]*,[^,.]*$") or some(r"^[^,]*\.\d{3}\.")
    for_point = some(r"^[^.]*\.[^,.]*$") or some(r"^[^.]*,\d{3},")
    if for_comma != for_point:
        return "comma" if for_comma else "point"
    row = pc.index(has_comma, True).as_py()
    raise invalid(
        f"It is unclear whether the comma in the weight {quoted(texts[row].as_py())} on {place(row)} "
        "is a decimal mark. Set the option decimal to comma or to point."
    )
