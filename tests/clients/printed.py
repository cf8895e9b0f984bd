"""Whether what Python or the command printed is the service's document."""

import re

WIDE = "5000"  # as COLUMNS, so that no line wraps and no column is left out

_OPTION = re.compile(r"`[^`]*`|\b[a-z]+(?:[._][a-z]+)+\b")  # which a client may respell


def assert_prints(printed, document, details=True):
    """Every block is there in its order, with each row of a table on a line of its own."""
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    lines = [line for line in lines if line.strip("-=~ ")]
    expected = [re.escape(document["title"])]
    for block in document["blocks"]:
        if block["type"] != "plot" and (details or not block["detail"]):
            expected += _patterns_of(block)
    for line, pattern in zip(lines, expected, strict=True):
        assert re.fullmatch(pattern, line), (line, pattern)


def _patterns_of(block):
    if block["type"] == "table":
        rows = zip(*([each["heading"], *each["cells"]] for each in block["columns"]), strict=True)
        lines = [block["text"], *map(" ".join, rows)]
        return [re.escape(" ".join(line.split())) for line in lines if line.strip()]
    mark = "-" if block.get("style") == "item" else ""
    if block["type"] == "check":
        mark = f"{block['severity'].capitalize()}:"
    words = " ".join(f"{mark} {block.get('lead', '')} {block['text']}".split())
    return [".+".join(map(re.escape, _OPTION.split(words)))]
