"""Text in a code page that nobody named. A guess serves only for columns that nothing uses."""

from dataclasses import replace

import charset_normalizer

from entirematch.contract.warnings import StudyWarning
from entirematch.reading.raw_table import Origin

_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "big5", "cp949"]


class Guesser:
    """Without a `sample`, it goes by the first text that needs a guess."""

    def __init__(self, sample: bytes = b"") -> None:
        self._encoding = _likeliest(sample) if sample else None
        self._characters: set[str] = set()

    def decoded(self, content: bytes, expected: str = "utf-8") -> str:
        try:
            return content.decode(expected)
        except UnicodeDecodeError:
            self._encoding = self._encoding or _likeliest(content)
        text = content.decode(self._encoding, errors="replace")
        self._characters.update(text)
        return text

    def noted(self, origin: Origin, where: str = "Some text") -> Origin:
        guessed = "".join(sorted(each for each in self._characters if not each.isascii()))
        if not guessed:
            return origin
        warning = StudyWarning(
            code="encoding_unknown",
            message=f"{where} is in an encoding that the file does not name. It was read as "
            f"{self._encoding}, which is a guess, so columns with such text cannot be used, and "
            "may be garbled in downloads. To mend that, save the file as UTF-8, or set "
            "reading.encoding.",
        )
        warnings = [*origin.warnings, warning]
        return replace(origin, encoding=self._encoding, warnings=warnings, guessed=guessed)


def _likeliest(sample: bytes) -> str:
    # Western text has accents here and there among ASCII letters.
    if sum(byte > 127 for byte in sample) < sum(bytes([byte]).isalpha() for byte in sample) / 3:
        return "cp1252"
    best = charset_normalizer.from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else _OTHER_SCRIPTS[0]
