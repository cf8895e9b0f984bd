"""The stored formats. Every value carries `FORMAT`, and every later version must read this one."""

import json
import re
import zlib
from collections.abc import Sequence
from typing import Any

from entirematch.store.errors import UnknownFormat

FORMAT = 4

_SUMMED_DOCUMENT = re.compile(rb'\{"format":\d+,"checksum":"([0-9a-f]{8})","value":(.*)\}')


def check_format(found: bytes | str | int) -> None:
    """Refuse what a later version wrote."""
    if int(found) > FORMAT:
        raise UnknownFormat(int(found))


def dump(value: Any) -> str:
    """Write compact JSON, in which NaN is an error."""
    return json.dumps(value, allow_nan=False, separators=(",", ":"), default=_plain)


def dump_document(value: Any) -> str:
    """Write a value as JSON, wrapped with the format's number and a checksum."""
    text = dump(value)
    return f'{{"format":{FORMAT},"checksum":"{zlib.crc32(text.encode()):08x}","value":{text}}}'


def load_document(stored: bytes) -> Any:
    """Unwrap a document, or raise `ValueError` if it was changed.

    Those before format 3 have no checksum.
    """
    if summed := _SUMMED_DOCUMENT.fullmatch(stored):
        if zlib.crc32(summed[2]) != int(summed[1], 16):
            raise ValueError("the checksum differs")
        return json.loads(summed[2])
    document = json.loads(stored)
    if not isinstance(document, dict) or document.keys() != {"format", "value"}:
        raise ValueError("not a document")
    return document["value"]


def load_hash(reply: Sequence[bytes]) -> dict[str, str]:
    """Make a dict of a Redis reply that has names and values in turn."""
    words = [word.decode(errors="replace") for word in reply]
    return dict(zip(words[::2], words[1::2], strict=True))


def _plain(value: Any) -> Any:
    """NumPy's integers and booleans, which the json module does not know."""
    return value.item()
