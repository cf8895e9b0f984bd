import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from entirematch.reading.faults import TableError
from entirematch.reading.formats import json_text
from entirematch.reading.formats.json_text import parse_json

MANY = 10**9
awkward_text = st.text('[]{}",\\ aé', max_size=6)
documents = st.recursive(
    st.none() | st.integers() | awkward_text,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(awkward_text, inner, max_size=4),
    max_leaves=15,
)


def measured(value):
    """Depth, commas and containers, from the parsed value."""
    if not isinstance(value, list | dict):
        return 0, 0, 0
    inner = [measured(item) for item in (value.values() if isinstance(value, dict) else value)]
    depths, commas, containers = zip((0, 0, 0), *inner, strict=True)
    return 1 + max(depths), max(len(value) - 1, 0) + sum(commas), 1 + sum(containers)


@given(documents, st.sampled_from([3, 1000]))
@settings(derandomize=True, deadline=None, max_examples=100)
def test_each_limit_admits_exactly_its_size(document, chunk):
    content, size = json.dumps([document, 0]).encode(), measured([document, 0])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_text, "_CHUNK", chunk)
        assert parse_json(content, *size) == [document, 0]
        for tight in range(3):
            with pytest.raises(TableError, match="limit"):
                parse_json(content, *(limit - (i == tight) for i, limit in enumerate(size)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(encoding):
    assert parse_json('{"a": "Zoë"}'.encode(encoding), 1, MANY, MANY) == {"a": "Zoë"}


def test_an_escaped_emoji_is_text():
    assert parse_json(rb'["\ud83d\ude00"]', 1, MANY, MANY) == ["\U0001f600"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "line 1, column 1"),
        (b'{"a": 1,\n}', "not valid JSON"),
        (b'{"a": 1, "a": 2}', "'a' is given twice"),
        (rb'["\ud83d"]', "surrogate"),
        (b"[" + b"9" * 5000 + b"]", "digits"),
        (b"[" * 1_000_000, "nested deeper"),
        (b'["\x81"]', "UTF-8"),
    ],
    ids=lambda value: str(value[:20]),
)
def test_refusals_name_the_cause(content, words):
    with pytest.raises(TableError, match=words):
        parse_json(content, 16, MANY, MANY)
