"""Text from bytes, in whichever encoding people saved it, a block at a time."""

import codecs
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from math import inf
from typing import IO

from ectplus.errors import InputError

Opener = Callable[[], IO[bytes]]
BLOCK = 1 << 20
"""Bytes read at a time, and so the longest line."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ALPHABETS = {
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž", "äöüßé"),
    "cp1252": ("àâçéèêëîïôœùûü", "äöüßé", "áéíñóúüºª", "áàâãçéêíóôõúºª", "àèéìòùíóúïç", "åæøäöé", "áðéíóúýþæö"),
}
_SHARED_SIGNS = "\u00a0–—‘’‚“”„«»°§·€‰…×½¼¾²"
# Spellings that the languages of a code page do not have, for letters whose bytes the other code page also uses.
_MISSPELT = {
    "cp1250": re.compile(
        r"\dľ|ń[aeiouáéíóú]|\bń|ę[mnrv]|ęt\b|\bę|\bć\w|ć[bdfgjlnrstv]|č(?:[rvgs]|me)|\bŕ|ŕ\b|[aeiou]ě|ă[oe]|ő(?=es)|[b-df-hj-np-tv]ř[b-df-hj-np-tv]"
    ),
    "cp1252": re.compile(
        r"[^\W\d][¼¾]|[¼¾][a-z]|ñ(?![aeiouáéíóú])|ê[bdgkpsz]|iæ|æ\b|\bè|è[aeiouíák]|[^\Wi]œ[^u]|\bœ[^u]|ì\w|ø[íi]"
    ),
}


def text_lines(
    open_binary: Opener, name: str, notes: list[str] | None = None, *, mend: bool = False, most_bytes: float = inf
) -> Iterator[str]:
    """The lines of a file in UTF-8, UTF-16, Windows-1250 or Windows-1252, with their endings, in bounded memory.

    The file is opened twice. `notes` gains a sentence if its code page had to be inferred, or if `mend` let it
    pass with a damaged letter.
    """
    blocks = _blocks(open_binary, name, [] if notes is None else notes, mend, most_bytes)
    return chain.from_iterable(io.StringIO(block, newline="") for block in blocks)


def _blocks(open_binary: Opener, name: str, notes: list[str], mend: bool, most_bytes: float) -> Iterator[str]:
    """Text in blocks of whole lines."""
    encoding = ""
    try:
        encoding = _encoding(open_binary, name, notes, mend, most_bytes)
        decoder, rest = codecs.getincrementaldecoder(encoding)("replace" if mend else "strict"), ""
        with open_binary() as stream:
            while raw := stream.read(BLOCK):
                if stream.tell() > most_bytes:
                    raise InputError(f"{name}: it unpacks to more than the limit of {most_bytes / 1e6:g} MB. Split it.")
                text = rest + decoder.decode(raw)
                if "\0" in text:
                    raise InputError(f"{name}: this is not a text file. Save it as UTF-8 text.")
                if mend and "\ufffd" in text:
                    _note(notes, f"{name} has damaged letters, which were read as \ufffd.")
                end = (text.rfind("\n") + 1) or (text.rfind("\r", 0, -1) + 1)
                rest = text[end:]
                if len(rest) > BLOCK:
                    raise InputError(f"{name}: a line is over {BLOCK:,} characters long. Check that this is the file.")
                yield text[:end]
        yield (rest + decoder.decode(b"", final=True)).rstrip("\x1a")
    except UnicodeError:
        raise InputError(f"{name}: it begins as {encoding} text, but is not so throughout. Save it as UTF-8.") from None
    except OSError as error:
        raise InputError(
            f"{name}: cannot be read ({error.strerror or error}). Check the path and its rights."
        ) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise InputError(f"{name}: cannot be unpacked ({error}). Fetch or pack the file again.") from None


def _note(notes: list[str], note: str) -> None:
    if note not in notes:
        notes.append(note)


def _encoding(open_binary: Opener, name: str, notes: list[str], mend: bool, most_bytes: float) -> str:
    with open_binary() as stream:
        raw = stream.read(BLOCK)
        for mark, encoding in _MARKS.items():
            if raw.startswith(mark):
                return encoding
        even, odd = raw[:4096:2].count(0), raw[1:4096:2].count(0)
        if max(even, odd) > len(raw[:4096]) / 4:
            return "utf-16-be" if even > odd else "utf-16-le"
        while raw and raw.isascii() and stream.tell() <= most_bytes:
            raw = stream.read(BLOCK)
        raw += stream.read(BLOCK)
        whole = not stream.read(1)
    try:
        codecs.getincrementaldecoder("utf-8")().decode(raw, final=whole)
    except UnicodeDecodeError as error:
        text = raw.decode("utf-8", "replace")
        if len(re.findall("[^\0-\x7f]", text)) <= 2 * text.count("\ufffd"):
            return _code_page(raw, name, notes)
        if not mend:
            near = raw[max(0, error.start - 20) : error.start + 20].decode("utf-8", "replace")
            raise InputError(f"{name}: it is UTF-8, but for a letter in {near!r}. Type that letter again.") from None
    return "utf-8"


def _code_page(raw: bytes, name: str, notes: list[str]) -> str:
    """The code page in which the letters best fit one language."""
    if b"\0" in raw:
        raise InputError(f"{name}: this is not a text file. Save it as UTF-8 text.")
    words = [word for word in dict.fromkeys(re.split(rb'[\s,;"]+', raw)) if not word.isascii()][:2000]
    readings = {page: b" ".join(words).decode(page, "replace") for page in _ALPHABETS}
    faults = {page: _faults(page, text.lower()) for page, text in readings.items()}
    page, other = sorted(faults, key=faults.__getitem__)
    letters = sum(byte > 127 for word in words for byte in word)
    if "\ufffd" in readings[page] or faults[page] > max(3, letters / 3):
        raise InputError(f"{name}: the text is not UTF-8, UTF-16, Windows-1250 or Windows-1252. Save it as UTF-8.")
    pairs = zip(readings[page].split(" "), readings[other].split(" "), strict=True)
    if differing := next(((ours, theirs) for ours, theirs in pairs if ours != theirs), None):
        note = (
            f"{name} does not state its encoding, and was read as Windows-{page[2:]}. "
            f"If {differing[0]!r} should be {differing[1]!r}, save it as UTF-8."
        )
        _note(notes, note)
    return page


def _faults(page: str, text: str) -> int:
    foreign = [letter for letter in text if not letter.isascii() and letter not in _SHARED_SIGNS]
    strays = min(sum(letter not in alphabet for letter in foreign) for alphabet in _ALPHABETS[page])
    return strays + len(_MISSPELT[page].findall(text)) + 100 * text.count("\ufffd")
