"""From the bytes of a text file to UTF-8."""

import codecs
import re
from itertools import islice

from entirematch.contract.warnings import StudyWarning
from entirematch.reading.faults import TableError, quoted, refusal
from entirematch.reading.formats.code_pages import Guesser
from entirematch.reading.raw_table import Origin

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_CHARACTER_SETS = {"idna", "punycode", "raw-unicode-escape", "unicode-escape", "undefined"}
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
# To the end of the cell, since the second byte of a Chinese or Japanese character may be ASCII.
_FROM_HIGH_BYTE = re.compile(rb'[\x80-\xff][^\r\n,;\t"]*')
_NOT_WESTERN = re.compile(rb"[\x81\x83\x8d\x8f\x90\x9d]|.{4}", re.S)
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19]")


def as_utf8(content: bytes, declared: str | None) -> tuple[bytes, Origin]:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or (codec_name(declared) if declared else _unmarked_utf16(content))
    content = content.removeprefix(codecs.BOM_UTF8)
    if encoding:
        return _transcoded(content, encoding), Origin("csv", encoding=encoding)
    head = content[:4096]
    if len(_CONTROLS.findall(head)) > len(head) / 50:
        raise refusal(
            "The file is not a table in a known format. Send CSV, TSV, JSON, .xlsx, .dta, .sav, "
            ".sas7bdat or Parquet."
        )
    if _is_utf8(content):
        return content, Origin("csv", encoding="utf-8")
    return _from_code_page(content)


def codec_name(declared: str) -> str:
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


def _transcoded(content: bytes, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except UnicodeError as error:
        raise refusal(
            f"The file is not valid {encoding} at byte {getattr(error, 'start', 0):,}. Save it as "
            "UTF-8, or give its encoding in reading.encoding."
        ) from None


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False


def _from_code_page(content: bytes) -> tuple[bytes, Origin]:
    """Western text has accents here and there among ASCII letters. Other scripts are guessed at."""
    runs = (run for run in _HIGH_BYTES.finditer(content) if not _is_utf8(run[0]))
    strays = list(islice(runs, 2000))
    foreign = [run for run in strays if _looks_foreign(run)]
    if len(foreign) > len(strays) / 10:
        return _from_other_script(content, foreign)
    # Run by run, because a file edited on two systems holds both encodings.
    text = _HIGH_BYTES.sub(lambda run: _western(run[0]), content)
    start = strays[0].start()
    example = _HIGH_BYTES.sub(lambda run: _western(run[0]), _line_around(content, start)).decode()
    warning = StudyWarning(
        code="encoding_assumed",
        message=f"The file is not UTF-8 and was read as Windows-1252, so line "
        f"{_line_number(content, start)} has {quoted(example)}. If that is wrong, set "
        "reading.encoding.",
    )
    return text, Origin("csv", encoding="cp1252", warnings=[warning])


def _western(run: bytes) -> bytes:
    return run if _is_utf8(run) else run.decode("cp1252", errors="replace").encode()


def _looks_foreign(run: re.Match[bytes]) -> bool:
    before = run.string[max(run.start() - 1, 0) : run.start()]
    after = run.string[run.end() : run.end() + 1]
    alone = len(run[0]) > 1 and not (before.isalnum() or after.isalnum())
    return bool(run[0].strip(b"\xa0")) and (alone or bool(_NOT_WESTERN.search(run[0])))


def _from_other_script(content: bytes, runs: list[re.Match[bytes]]) -> tuple[bytes, Origin]:
    guesser = Guesser(b"\n".join(_line_around(content, run.start()) for run in runs[:50]))
    text = _FROM_HIGH_BYTE.sub(lambda part: guesser.decoded(part[0]).encode(), content)
    return text, guesser.noted(Origin("csv"), f"Line {_line_number(content, runs[0].start())}")


def _line_around(content: bytes, position: int) -> bytes:
    before = re.split(rb"[\r\n,;\t]", content[max(position - 30, 0) : position])[-1]
    return before + re.split(rb"[\r\n,;\t]", content[position : position + 200])[0]


def _line_number(content: bytes, position: int) -> int:
    return 1 + max(content.count(b"\n", 0, position), content.count(b"\r", 0, position))


def wrong_encoding() -> TableError:
    return refusal(
        "The text in the file is not in the encoding that it declares. Set reading.encoding, "
        'for example to "windows-1252".'
    )
