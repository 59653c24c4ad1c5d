"""From a file's bytes to its text."""

import codecs
import re
from contextlib import suppress

from .._messages import Option, Refusal

WESTERN = "cp1252"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Bytes that are not UTF-8 are read as Windows-1252, whose five unassigned ones stay distinct.
_AS_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode(WESTERN, "ignore") or chr(byte) for byte in range(128, 256)
}
# Greek, Hebrew, Arabic and Thai compete too, or they would be taken for Cyrillic.
_ALPHABETS = ["cp1251", "koi8_r", "cp866", "cp1253", "cp1255", "cp1256", "cp874"]
# How each East Asian code page writes its punctuation, syllables and everyday characters.
_EVERYDAY = {
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "euc_jp": rb"[\xa1\xa3-\xa5\xb0-\xcf][\xa1-\xfe]",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "big5": rb"[\xa1\xa2\xa4-\xc6].",
    "cp949": rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]",
}
_FEWEST_BYTES, _MOST_CHAOS, _LEAD = 8, 0.1, 0.09


def decode(content: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Return the text, and its encoding if that is a guess."""
    known = next((name for mark, name in _MARKS.items() if content.startswith(mark)), encoding)
    even, odd = content[:200:2].count(0), content[1:200:2].count(0)
    if known is None and abs(even - odd) > len(content[:200]) / 8:
        known = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return content.decode(known or "utf-8"), None
    except LookupError:
        raise Refusal(
            "{given} is unknown. Use a name such as 'cp1252'.", given=Option("encoding", known)
        ) from None
    except UnicodeDecodeError as error:
        if known is not None:
            raise Refusal(
                "Row {row} is not valid {name} text. Save the file as CSV UTF-8, or pass its "
                "{fix}.",
                row=content.count(b"\n", 0, error.start) + 1,
                name=known,
                fix=Option("encoding", ...),
            ) from None
    if guess := _detected(content):
        with suppress(UnicodeDecodeError):
            return content.decode(guess), guess
    return content.decode("utf-8", "surrogateescape").translate(_AS_WESTERN), WESTERN


def _detected(content: bytes) -> str | None:
    """Return the code page of text in another script, if charset-normalizer has a clear winner."""
    pieces = re.findall(rb"[A-Za-z]{0,30}[\x80-\xff][\x40-\xff]*", content[:1_000_000])
    words = [word for word in dict.fromkeys(pieces) if not _is_utf8(word)][:500]
    sample = b" ".join(words) + b" "
    foreign = sum(byte > 127 for byte in sample)
    # Accents are scattered among Latin letters, while other scripts fill whole words.
    if foreign < _FEWEST_BYTES or foreign < 0.6 * sum(map(len, words)):
        return None
    try:
        from charset_normalizer import from_bytes
    except ImportError:
        return None
    if not (pages := [page for page in [*_ALPHABETS, *_EVERYDAY] if _is_natural(sample, page)]):
        return None
    # Korean's syllables take up under two thirds of the codes of Chinese and Japanese characters.
    if "cp949" in pages and len({*sample.decode("cp949")}) > 9:
        pages = [page for page in pages if page not in ("gb18030", "euc_jp", "big5")]
    # It judges only texts of some length, and digits and commas would drown a sheet's few words.
    matches = from_bytes(sample * (1 + 200 // len(sample)), cp_isolation=pages)
    ranked = sorted(matches, key=lambda match: match.chaos - match.coherence)
    scores = [match.coherence - match.chaos for match in ranked]
    clear = len(scores) == 1 or (len(scores) > 1 and scores[0] - scores[1] >= _LEAD)
    # Chinese read as EUC-JP is everyday Japanese too, and a few words cannot tell them apart.
    clear = clear and not (ranked[0].encoding == "euc_jp" and "gb18030" in pages)
    return ranked[0].encoding if clear and ranked[0].chaos <= _MOST_CHAOS else None


def _is_utf8(word: bytes) -> bool:
    return len(word) > 4 and "\ufffd" not in word.decode("utf-8", "replace")


def _is_natural(sample: bytes, page: str) -> bool:
    """Tell whether a code page gives words, and not rare characters or a jumble of capitals."""
    try:
        text = sample.decode(page)
    except UnicodeDecodeError:
        return False
    if page in _EVERYDAY:
        letters = [letter.encode(page) for letter in text if not letter.isascii()]
        usual = [re.fullmatch(_EVERYDAY[page], letter, re.S) is not None for letter in letters]
    else:
        usual = [
            all(letter.isalpha() or letter in "№«»–—’" for letter in word)
            and (word.isupper() or word[1:] == word[1:].lower())
            for word in re.split(r"[\x00-\x7f]+", text)
            if word
        ]
    return sum(usual) >= 0.85 * len(usual)
