"""The words of a text, as keywords."""

import regex

from hopmark.core.graph.normal_forms import normal_keyword

_WORD = regex.compile(r"[\p{L}\p{N}](?:[\p{L}\p{M}\p{N}]|[\u200c\u200d](?=\p{L}))*")
_COMPOUND = regex.compile(rf"{_WORD.pattern}(?:['’&-]{_WORD.pattern})+")
_LETTER = regex.compile(r".\p{M}*")
# Scripts that put no space between words, with the fewest and most letters of a likely word.
_UNSPACED = [
    (regex.compile(r"[\p{Han}\p{Hiragana}]+"), 1, 4),
    (regex.compile(r"[\p{Katakana}ー]{2,}"), 2, 8),
    (regex.compile(r"[\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]+"), 2, 8),
]
_SPACED = regex.compile(r"[^\p{Han}\p{Hiragana}\p{Katakana}ー\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]+")


def words_of(text: str) -> set[str]:
    """The keywords of a text. A word like "Coca-Cola" counts whole and in parts.

    Where a script has no spaces, telling its words would take a dictionary. Every short run of
    letters counts instead, so that any word of the text finds it.
    """
    text = normal_keyword(text)
    words = set(_WORD.findall(text))
    for word in [word for word in words if not word.isascii()]:
        words.update(_SPACED.findall(word))
        for script, fewest, most in _UNSPACED:
            for run in script.findall(word):
                letters = _LETTER.findall(run)
                words.add(run)
                words.update(
                    "".join(letters[start : start + length])
                    for length in range(fewest, most + 1)
                    for start in range(len(letters) - length + 1)
                )
    return words | {compound.replace("’", "'") for compound in _COMPOUND.findall(text)}
