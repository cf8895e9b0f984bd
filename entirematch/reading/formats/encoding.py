"""From the bytes of a text file to UTF-8. chardet tells the encoding, unless the user names it."""

import codecs
import re

import chardet

from entirematch.contract.warnings import StudyWarning
from entirematch.reading.faults import TableError, quoted, refusal
from entirematch.reading.raw_table import Origin

# Offered more code pages, chardet misreads Western files that have only a few accents.
_DETECTED = [
    *("ascii", "utf-8", "cp1252"),
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
]
_NOT_CHARACTER_SETS = {"idna", "punycode", "raw-unicode-escape", "unicode-escape", "undefined"}
_ACCENT_IN_UTF8 = re.compile(rb"\xc3[\x80-\xbf]")


def as_utf8(content: bytes, declared: str | None = None) -> tuple[bytes, Origin]:
    """Return the text in UTF-8 without a byte-order mark, and a record of how it was read."""
    content = content.removeprefix(codecs.BOM_UTF8)
    encoding = codec_name(declared) if declared else _detected(content)
    try:
        text = content.decode(encoding)
        recoded = content if encoding == "utf-8" else text.removeprefix("\ufeff").encode()
    except UnicodeError as error:
        raise refusal(
            f"The file is not valid {encoding} at byte {getattr(error, 'start', 0):,}. Save it as "
            "UTF-8, or give its encoding in `reading.encoding`."
        ) from None
    warnings = _check_windows_1252(content) if encoding == "cp1252" and not declared else []
    return recoded, Origin("csv", encoding=encoding, warnings=warnings)


def codec_name(declared: str) -> str:
    """Return Python's name for the character set in `reading.encoding`, or refuse it."""
    try:
        name = codecs.lookup(declared).name
        if name not in _NOT_CHARACTER_SETS and "a".encode(name):
            return name
    except (LookupError, ValueError):
        pass
    raise refusal(
        f'{quoted(declared)} is not a known encoding. Try "utf-8" or "windows-1252".',
        field="reading.encoding",
    )


def wrong_encoding(declared: str | None) -> TableError:
    """Make the error for a Stata, SPSS, SAS or R file whose text cannot be decoded."""
    return refusal(
        f"Some text in the file is not in {declared or 'the expected encoding'}. Give its "
        'encoding in `reading.encoding`, such as "windows-1252" for Western European text.'
    )


def _detected(content: bytes) -> str:
    found = chardet.detect(
        content,
        max_bytes=len(content) + 1,
        include_encodings=_DETECTED,
        no_match_encoding=None,
        compat_names=False,
    )
    if found["encoding"] is None:
        raise refusal(
            "The file is not a table in a known format, or is text in an encoding other than "
            "Unicode and Windows-1252. Send CSV, TSV, JSON, .xlsx, .dta, .sav, .sas7bdat or "
            "Parquet. For text, save it as UTF-8, or give its encoding in `reading.encoding`."
        )
    return found["encoding"].replace("ascii", "utf-8")


def _check_windows_1252(content: bytes) -> list[StudyWarning]:
    """Most code pages pass for Windows-1252, so show the user what it made of their text."""
    # A word spelled in two encodings would become two levels.
    if found := _ACCENT_IN_UTF8.search(content):
        raise refusal(
            f"The file is not UTF-8, and as Windows-1252 {_line_at(content, found.start())}. If it "
            "mixes encodings, save all of it as UTF-8. Otherwise set `reading.encoding`."
        )
    if not (found := re.search(rb"[\x80-\xff]", content)):
        return []
    message = (
        f"The file is not UTF-8 and was read as Windows-1252, so {_line_at(content, found.start())}"
        ". If that is wrong, set `reading.encoding`."
    )
    return [StudyWarning(code="encoding_assumed", message=message)]


def _line_at(content: bytes, position: int) -> str:
    """Such as `line 3 has "Müller"`."""
    line = 1 + max(content.count(b"\n", 0, position), content.count(b"\r", 0, position))
    before = re.split(rb"[\r\n,;\t]", content[max(position - 30, 0) : position])[-1]
    after = re.split(rb"[\r\n,;\t]", content[position : position + 200])[0]
    return f"line {line} has {quoted((before + after).decode('cp1252'))}"
