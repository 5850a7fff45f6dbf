"""Bytes to text, however an editor or a logger saved them."""

import codecs
import re

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Bytes that Western text does not have: each code page's degree signs, or its commonest letters.
_TELLTALES = {
    "cp932": re.compile(rb"(?:[\x81-\x83\x88-\x98][\x40-\xfc]){2}|\x81[\x8b\x8e]"),
    "gbk": re.compile(rb"\xa1\xe3[CF]|[ (\[,\t]\xa1\xe6"),
    "cp949": re.compile(rb"\xa1\xc6[CF]|[ (\[,\t]\xa1\xc9"),
    "cp1251": re.compile(rb"[\xc0-\xff][\xe0-\xff]{3}"),
}
_NOT_ASCII = re.compile(r"[^\x00-\x7f\ufffd]")


def wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, if the start of a file is in one of them."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return None if mark == codecs.BOM_UTF8 else encoding
    head = content[:4096]
    # In UTF-16 every other byte of mostly ASCII text is zero. Half of those are proof enough.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(odd - even) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def narrow_encoding(content: bytes) -> str:
    """UTF-8 if these bytes are that, else the Windows code page that they show, or the Western."""
    if _decodes(content, "utf-8"):
        return "utf-8"
    text = content.decode("utf-8", errors="replace")
    if len(_NOT_ASCII.findall(text)) > text.count("\ufffd"):  # but for a damaged byte
        return "utf-8"
    for encoding, telltale in _TELLTALES.items():
        if telltale.search(content) and _decodes(content, encoding):
            return encoding
    return "cp1252"


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(content)  # the end may be cut
    except UnicodeDecodeError:
        return False
    return True


def decode(content: bytes) -> str:
    """The text of a whole file, without its byte-order mark."""
    encoding = wide_encoding(content)
    if encoding is None:
        content = content.removeprefix(codecs.BOM_UTF8)
        encoding = narrow_encoding(content)
    return content.decode(encoding, errors="replace")
