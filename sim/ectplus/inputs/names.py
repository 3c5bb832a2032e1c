"""Telling whether two spellings name the same stop."""

import re
import unicodedata
from difflib import SequenceMatcher
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

_LETTERS = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "ð": "d", "ı": "i", "æ": "ae", "œ": "oe", "þ": "th"})
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
_ACCENTS = re.compile("[\u0300-\u036f'’`]")
_WORD = re.compile(r"([^\s!-/:-@\[-`{-~\u00a0-\u00bf\u2010-\u205e\u3000-\u3003]+)(\.?)")
_PLATFORM = re.compile(r"\b(platform|track|peron|tor|gleis|voie|quai|binario|spoor|anden|via)\.? ?\d+[a-z]?\b")
_SHORT_FORMS = {
    "st": ("saint", "sankt", "street", "station"),
    "sw": ("swietego", "swietej", "swiety", "swieta"),
    "gl": ("glowny", "glowna", "glowne"),
    "hbf": ("hauptbahnhof",),
    "bf": ("bahnhof",),
    "str": ("strasse",),
    "pl": ("plac", "platz", "place", "plaza"),
    "rd": ("road",),
    "av": ("avenue", "avenida"),
    "ave": ("avenue",),
    "sq": ("square",),
    "blvd": ("boulevard",),
    "jn": ("junction",),
    "jct": ("junction",),
    "mt": ("mount",),
}
_FILLERS = re.compile(
    r"station|stn|railway|rail|underground|metro|tram|stop|halt|(north|south|east|west|in|out)bound|"
    r"stacja|przystanek|pkp|skm|bahnhof|bhf|bf|gare|estacion|estacao|stazione|and"
)


class Likeness(IntEnum):
    """How surely two names mean one stop."""

    NONE = 0
    SIMILAR = 1
    """One has further words, or a slip of the pen. Different stops can be this alike."""
    SHORTENED = 2
    """They differ in abbreviations, in the order of words, or in words such as "station"."""
    RESPELLED = 3
    """They differ only in case, accents, spaces and punctuation."""
    SAME = 4


class _Word(NamedTuple):
    text: str
    dotted: bool


def _plain(name: str) -> str:
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", name.casefold().translate(_LETTERS)))


def _written_out(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold().translate(_UMLAUTS)


def fold(name: str) -> str:
    """The name without case, accents, spaces and punctuation."""
    return "".join(text for text, _ in _WORD.findall(_plain(name))) or name


def spellings(name: str) -> set[str]:
    """The folded name, also with its umlauts written out."""
    return {fold(name), fold(_written_out(name))}


@lru_cache(maxsize=16_384)
def _words(name: str) -> tuple[_Word, ...]:
    found = _WORD.findall(_PLATFORM.sub("", _plain(name)))
    return tuple(_Word(text, bool(dot)) for text, dot in found if not _FILLERS.fullmatch(text))


def stem(name: str) -> str:
    """What the platforms of one station share: the name without a platform's number and words such as "northbound"."""
    words = [word.text for word in _words(name)]
    if len(words) > 1 and re.fullmatch(r"\d\d?|[a-z]|[nsew]b", words[-1]):
        words.pop()
    return "".join(words) or name


def _stands_for(short: _Word, full: _Word) -> bool:
    if full.text in _SHORT_FORMS.get(short.text, ()):
        return True
    if not (short.dotted and short.text.isalpha()):
        return False
    letters = iter(full.text)
    contracted = (short.text[0], short.text[-1]) == (full.text[0], full.text[-1])
    return full.text.startswith(short.text) or (contracted and all(letter in letters for letter in short.text))


def _agree(one: _Word, other: _Word) -> bool:
    return one.text == other.text or _stands_for(one, other) or _stands_for(other, one)


def likeness(one: str, other: str) -> Likeness:
    if one == other:
        return Likeness.SAME
    if spellings(one) & spellings(other):
        return Likeness.RESPELLED
    return max(
        _by_words(*sorted(map(_words, pair), key=len))
        for pair in {(one.casefold(), other.casefold()), (_written_out(one), _written_out(other))}
    )


def _by_words(fewer: tuple[_Word, ...], more: tuple[_Word, ...]) -> Likeness:
    if not fewer:
        return Likeness.NONE
    texts = [[word.text for word in words] for words in (fewer, more)]
    joined = ["".join(each) for each in texts]
    if joined[0] == joined[1] or sorted(texts[0]) == sorted(texts[1]):
        return Likeness.SHORTENED
    if len(fewer) == len(more) and all(map(_agree, fewer, more)):
        return Likeness.SHORTENED
    if re.findall(r"\d+", joined[0]) != re.findall(r"\d+", joined[1]):
        return Likeness.NONE
    contained = all(any(_agree(word, each) or each.text.startswith(word.text) for each in more) for word in fewer)
    return Likeness.SIMILAR if contained or SequenceMatcher(a=joined[0], b=joined[1]).ratio() >= 0.88 else Likeness.NONE
