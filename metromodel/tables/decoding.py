"""Bytes in any usual encoding, to UTF-8 whose lines end in LF or CRLF."""

import codecs
import re

import numpy as np

from metromodel_solvers.errors import InputError

_SAMPLE = 2**16
# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "a compressed file",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
    rb"\x89HDF|PAR1\x15|\x93NUMPY|MATLAB \d\.\d MAT|TDSm": "a binary data file",
    rb"(?i)\s*<(\?xml|!doctype|html|table)": "an HTML or XML document",
    rb'\s*(\[\s*)?\{\s*"': "JSON",
}
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}


def to_utf8(content: bytes | str, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text, each line ending in a line feed, and a notice if its encoding was guessed."""
    notices = []
    if isinstance(content, str):
        data = content.encode(errors="replace")
    elif encoding := encoding or _wide_encoding(content):
        data = _decoded(content, encoding).encode(errors="replace")
    else:
        data = content.removeprefix(codecs.BOM_UTF8)
        _refuse_other_formats(data[:_SAMPLE])
        if not data.isascii() and _attempt(data, "utf-8") is None:
            text, guess = _guessed(data)
            data = text.encode()
            notices.append(
                f"The file is not UTF-8 and was read as {guess}. "
                "If names or units look wrong, give --encoding."
            )
    if b"\xef" in data:  # Files joined end to end have a mark at each joint.
        data = data.replace(codecs.BOM_UTF8, b"")
    if b"\0" in data:
        # Padding goes; a NUL inside a cell is damage, and must not join the digits around it.
        data = re.sub(rb"(?<=[\w.+-])\0+(?=[\w.+-])", "\ufffd".encode(), data).replace(b"\0", b"")
    data = data.rstrip(b"\x1a")
    if b"\n" not in data:
        data = re.sub("\x85|\u2028|\u2029".encode(), b"\n", data)
    if b"\r" in data and _has_bare_returns(data):
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data if data.endswith(b"\n") else data + b"\n", notices


def _has_bare_returns(data: bytes) -> bool:
    codes = np.frombuffer(data, np.uint8)
    pieces = (codes[start : start + 2**18 + 1] for start in range(0, len(codes), 2**18))
    return data.endswith(b"\r") or any(
        ((piece[:-1] == ord("\r")) & (piece[1:] != ord("\n"))).any() for piece in pieces
    )


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2], data[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(
            f"byte {error.start + 1} is not valid {encoding}: the file is damaged, "
            "or needs another --encoding"
        ) from None
    except (LookupError, ValueError, TypeError):
        raise InputError(
            f"--encoding {encoding!r} is not known; examples are utf-8, utf-16, cp1252 and cp1251"
        ) from None


def _refuse_other_formats(start: bytes) -> None:
    kind = next((kind for sign, kind in _OTHER_FORMATS.items() if re.match(sign, start)), None)
    if kind is None and len(_CONTROLS.findall(start)) > 2 + len(start) / 50:
        kind = "a binary file"
    if kind:
        raise InputError(f"it is {kind}, not a table; give CSV, plain text, xlsx, xls or ods")


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _guessed(data: bytes) -> tuple[str, str]:
    """All these code pages agree on digits, signs and delimiters, so only words are at stake."""
    lines = data[: 16 * _SAMPLE].splitlines()
    sample = b"\n".join([line for line in lines if not line.isascii()][:200])
    escaped = sample.decode(errors="surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", escaped))
    if len(re.findall("[^\0-\x7f]", escaped)) >= 2 * stray:
        text = data.decode(errors="surrogateescape").translate(_STRAY_BYTES)
        return text, "UTF-8 with some cp1252 bytes"
    encoding = _code_page(sample)
    return data.decode(encoding, "replace"), encoding


def _code_page(sample: bytes) -> str:
    if re.search("[ぁ-ヶ]{2}", _attempt(sample, "cp932") or ""):
        return "cp932"
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(len(run) for run in runs if len(run) > 1) <= sum(map(len, runs)) / 2:
        return "cp1252"  # Western text has its accents one at a time.
    words = re.findall(r"[^\W\d_]+|[^\0-\x7f°±№«»–—]", sample.decode("cp1251", "replace"))
    foreign = [word for word in words if not word.isascii()]
    if sum(map(_is_russian, foreign)) > 0.7 * len(foreign):
        return "cp1251"
    if re.search(rb"[A-Za-z][\xc0-\xff]{2}[a-z]", sample):
        return "cp1252"
    if re.fullmatch("[\0-\x7f가-힣℃°]+", _attempt(sample, "euc_kr") or ""):
        return "cp949"
    for strict, encoding in (("gb2312", "gbk"), ("cp932", "cp932"), ("gbk", "gbk")):
        if _attempt(sample, strict):
            return encoding
    return "cp1252"


def _is_russian(word: str) -> bool:
    return bool(re.fullmatch("[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+|(мк|[мкнпМГ])[А-Я][а-я]?", word))
