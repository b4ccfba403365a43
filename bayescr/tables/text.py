"""From bytes to text, whatever encoding it was saved in."""

import codecs
import re
import unicodedata

from bayescr.core.errors import InputError, listed, quote

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = [*map(chr, range(0x09)), *map(chr, range(0x0E, 0x1A))]
# Accented letters and quotation marks in UTF-8, which no Windows-1252 text has by chance.
_UTF8_LETTER = re.compile(rb"\xc3[\x80-\xbf]|\xe2\x80[\x90-\xa6]")
# The letters beyond ASCII of each language that Windows-1252 serves.
_ALPHABETS = (
    "àâæçéèêëîïôœùûüÿ", "áéíñóúüªº", "áâãàçéêíóôõúüªº", "àèéìíòóùú", "àçéèíïòóúü", "äöüßé", "åäöéü",
    "æøåéóòô", "áðéíóúýþæöø", "áéèëïóöü",
)  # fmt: skip
_WORD = re.compile(r"(?:[^\W\d_]|[\x80-\x90\x98-\x9f†‡ˆ‰˜£¥¦§¨¯±³¶¸¹¼¾¿¡×÷\ufffd])+")


class _Guessed(str):
    """Text that is not Unicode, and reads well as Windows-1252."""


def decode(content: bytes | str, name: str, encoding: str | None = None) -> str:
    """The text, with every kind of line end made a line feed and every accent composed."""
    text = content if isinstance(content, str) else _decoded(content, name, encoding)
    if _is_binary(text):
        raise InputError(f"{name}: this is not a text file. Save it as CSV or as .xlsx.")
    guessed = isinstance(text, _Guessed)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return _Guessed(text) if guessed else unicodedata.normalize("NFC", text)


def doubts_of(text: str) -> tuple[str, ...]:
    """A sentence for the account, if the encoding was a guess."""
    if not isinstance(text, _Guessed):
        return ()
    words = dict.fromkeys(word for word in _WORD.findall(text[:100_000]) if not word.isascii())
    shown = listed(map(quote, words), 3) or "a name"
    return (f"The text was taken as Windows-1252; if {shown} is garbled, give --encoding.",)


def _is_binary(text: str) -> bool:
    return any(control in text for control in _CONTROLS)


def _decoded(raw: bytes, name: str, encoding: str | None) -> str:
    encoding = encoding or next((codec for mark, codec in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:4000].count(0) > len(raw[:4000]) / 5:
        encoding = "utf-16-le" if raw[1:4000:2].count(0) > raw[:4000:2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {quote(encoding)}. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        if encoding is not None:
            raise InputError(
                f"{name}: the file is not valid {encoding}. It may be cut short; save it again "
                "as CSV UTF-8."
            ) from None
        fault = getattr(error, "start", 0)
    western = raw.decode("cp1252", errors="replace")
    if _is_binary(western):
        return western
    if _UTF8_LETTER.search(raw) and raw.decode(errors="replace").count("\ufffd") < len(raw) / 10:
        raise InputError(
            f"{name}, row {len(raw[: fault + 1].splitlines())}: the file is UTF-8 in part, but "
            "not here. Retype the accented letters of this row, and save it as CSV UTF-8."
        )
    words = (word for word in dict.fromkeys(_WORD.findall(western)) if not word.isascii())
    if (odd := next((word for word in words if not _is_western(word)), None)) is None:
        return _Guessed(western)
    start = western.index(odd)
    piece = raw[start : start + len(odd)]
    readings = (
        f"--encoding {codec} gives {quote(piece.decode(codec, 'replace'))}"
        for codec in _likely_encodings(raw)
        if "\ufffd" not in piece.decode(codec, "replace")
    )
    raise InputError(
        f"{name}, row {len(raw[: start + 1].splitlines())}: the text is not UTF-8, and does not "
        f"read as Windows-1252. Save it as CSV UTF-8, or name its encoding: {'; '.join(readings)}."
    )


def _likely_encodings(raw: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    guess = from_bytes(raw[:100_000]).best() if len(raw) > 200 else None
    usual = ["cp1250", "cp1251", "mac_roman", "cp850", "cp1252"]
    return list(dict.fromkeys(usual + ([guess.encoding] if guess else [])))


def _is_western(word: str) -> bool:
    """A Western word has an accent here and there, all of one language, and its capital first."""
    if word in ("£", "¥", "§", "†", "‡", "‰", "±", "×", "µ", "¼", "½", "¾"):
        return True
    word = word.lstrip("¿¡").rstrip("†‡²")
    foreign = {letter for letter in word.lower() if not letter.isascii()}
    stray_capital = not word.isupper() and any(c.isupper() and not c.isascii() for c in word[1:])
    return (
        any(foreign <= set(alphabet) for alphabet in _ALPHABETS)
        and not stray_capital
        and not re.search(r"[^\x00-\x7f]{4}|^[^\x00-\x7f]{3}$", word)
    )
