"""The apostrophe that keeps a spreadsheet from running text in our CSV files, and its undoing."""

import pyarrow as pa
import pyarrow.compute as pc

_FORMULA = r"[\t\r\n]|[\s\x00\pZ]*[-=+@＝＋－＠]"
_SIGNED_NUMBER = r"^ *[-+](\d[\d., ]*|[.,]\d+)([eE][-+]?\d+)?%? *$"


def guarded(text: pa.Array) -> pa.Array:
    risky = pc.and_not(
        pc.match_substring_regex(text, f"^(?:{_FORMULA})"),
        pc.match_substring_regex(text, _SIGNED_NUMBER),
    )
    return pc.if_else(risky, pc.binary_join_element_wise("'", text, ""), text)


def unguarded(text: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(text, f"^'({_FORMULA})", r"\1")
