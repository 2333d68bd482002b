"""Finding names by the starts of their words, whatever the case and accents."""

import functools
import re
import unicodedata
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import regex

from hopmark.core.graph.ids import text_array
from hopmark.core.graph.normal_forms import normal_keyword
from hopmark.core.graph.texts import Texts
from hopmark.core.kernels.arrays import Array

KEY_LENGTH = 48

_WORD = regex.compile(r"[\p{L}\p{N}][\p{L}\p{M}\p{N}]*")
_WORD_START = r"(?<!\S)(?=\S)|(?<![\p{L}\p{M}\p{N}])(?=[\p{L}\p{N}])"
_PLAIN_WORD_START = r"(?<![a-z0-9])(?=[a-z0-9])|(?<![^ ])(?=[^ ])"  # the same, in printable ASCII
# Accents, and the vowel points of Hebrew and Arabic. Other scripts' marks are part of the spelling.
_ACCENT = regex.compile(r"[\u0300-\u036f\u1dc0-\u1dff]|[[\u0591-\u06ed]&&\p{Mn}]", regex.VERSION1)
# Letters whose stroke or ligature Unicode does not take apart.
_BARE_LETTERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "ı": "i", "æ": "ae", "œ": "oe", "þ": "th"}
)


def bare(text: str) -> str:
    """A name as it is compared."""
    text = normal_keyword(text)
    if text.isascii():
        return text
    letters = _ACCENT.sub("", unicodedata.normalize("NFD", text)).translate(_BARE_LETTERS)
    return unicodedata.normalize("NFC", letters)


def prefix_words(prefix: str) -> list[str]:
    """Each once. Punctuation only parts them, unless it stands alone, as an emoji may."""
    parts = bare(prefix).split()
    return list(dict.fromkeys(word for part in parts for word in _WORD.findall(part) or [part]))


def name_keys(name: str, length: int = KEY_LENGTH) -> list[str]:
    """So many letters from the start of each word."""
    name = bare(name)
    keys: list[str] = _key_pattern(length, name.isascii() and name.isprintable()).findall(name)
    return keys


@functools.lru_cache(16)
def _key_pattern(length: int, is_plain: bool) -> Any:
    """Python's own `re` is the faster, but knows no Unicode categories."""
    engine, start = (re, _PLAIN_WORD_START) if is_plain else (regex, _WORD_START)
    return engine.compile(rf"(?s)(?:{start})(?=(.{{1,{length}}})).")


def keys_starting(name: str, prefix: str) -> list[str]:
    """The name's keys at which it goes on with a bare prefix, however long that is."""
    keys = name_keys(name, max(len(prefix), KEY_LENGTH))
    return [key[:KEY_LENGTH] for key in keys if key.startswith(prefix)]


def sorted_keys(names: pa.Array) -> tuple[Texts, Array]:
    """The keys of all names, and the row of each one's name."""
    rows = np.flatnonzero(pc.not_equal(names, ""))
    keys = list(map(name_keys, names.take(rows).to_pylist()))
    texts = text_array(key for own in keys for key in own)
    order = pc.sort_indices(texts).to_numpy()
    nodes = np.repeat(rows, np.fromiter(map(len, keys), np.int64, len(keys)))
    return Texts.of(texts.take(order)), nodes[order].astype(np.int32)
