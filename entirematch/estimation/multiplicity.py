"""P-values adjusted for multiplicity."""

from collections.abc import Mapping
from typing import TypeVar

from entirematch.contract.options.plan import Multiplicity

Key = TypeVar("Key")


def adjust_p_values(
    p_values: Mapping[Key, float], size: int, method: Multiplicity
) -> dict[Key, float]:
    """Adjust by Holm's method, or by Benjamini and Hochberg's, for `size` hypotheses.

    Those without a p-value count as if theirs were 1.
    """
    ascending = sorted(p_values, key=p_values.__getitem__)
    found = {}
    if method == "holm":
        floor = 0.0
        for smaller, name in enumerate(ascending):
            floor = max(floor, p_values[name] * (size - smaller))
            found[name] = min(floor, 1.0)
        return found
    ceiling = 1.0
    for rank, name in reversed(list(enumerate(ascending, 1))):
        ceiling = min(ceiling, p_values[name] * size / rank)
        found[name] = ceiling
    return found
