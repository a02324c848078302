"""Telling a text file's encoding from its first bytes."""

import codecs
import re

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CODE_PAGES = ("gb18030", "big5", "cp1252")
_PAIR = re.compile(rb"[\x81-\xfe][\x40-\xfe]?")
_EVERYDAY_GB = re.compile(rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]")
_EVERYDAY_BIG5 = re.compile(rb"[\xa1-\xc6][\x40-\x7e\xa1-\xfe]")


def evident_encoding(head: bytes) -> str | None:
    """The encoding that a mark gives away, or UTF-16's zeros. Decoding leaves the mark in."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for zeros, encoding in ((head[1:400:2], "utf-16-le"), (head[:400:2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None


def likely_encodings(head: bytes) -> list[str]:
    """The likeliest first. Among code pages that is a guess, by how everyday the characters are."""
    if evident := evident_encoding(head):
        return [evident]
    if head.isascii():
        return ["utf-8"]
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    if 2 * text.count("\ufffd") < len(text) - len(text.encode("ascii", "ignore")) or (
        "\ufffd" not in text
    ):
        return ["utf-8", *_CODE_PAGES]
    pairs = _PAIR.findall(head[: 1 << 16])
    # A Western text has its accents one at a time, between plain letters.
    is_chinese = 3 * sum(pair[1:] >= b"\xa1" for pair in pairs) >= len(pairs)
    everyday = {
        "cp1252": len(pairs) / 2 if is_chinese else len(pairs),
        "gb18030": sum(1 for pair in pairs if _EVERYDAY_GB.match(pair)),
        "big5": sum(1 for pair in pairs if _EVERYDAY_BIG5.match(pair)),
    }
    return [*sorted(everyday, key=lambda name: -everyday[name]), "utf-8"]
