"""Value labels, as Stata and SPSS have them.

Labels on every value make a category. Labels on a few mark special values of a quantity: the ends
of a scale, a top code, or answers such as "Refused" that are no quantity at all.
"""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from entirematch.contract.warnings import StudyWarning
from entirematch.reading.columns.cells import Cells, Mask, Numbers
from entirematch.reading.columns.column import Column, Use, of_levels, of_numbers
from entirematch.reading.columns.column_options import ColumnOptions
from entirematch.reading.columns.levels import number_name, yes_or_no
from entirematch.reading.faults import listing, question, quoted

NO_ANSWER = re.compile(
    r"\b(missing|refus\w+|declined|unknown|undetermined|skip\w*|omitted|blank|invalid|suppressed"
    r"|(do(es)? not|don.?t|doesn.?t) know|no (answer|response|data)|non.?response|inapplicable"
    r"|not (applicable|available|answered|asked|ascertained|stated|reported|known|in universe)"
    r"|prefer not|n/?a|dk|niu|iap)\b",
    re.I,
)


def read_labelled(
    cells: Cells, codes: Numbers, labels: Mapping[float, str], use: Use, options: ColumnOptions
) -> Column:
    """Read a labelled column as a category, as yes/no or as numbers.

    `codes` has the number of each distinct value, and at least one of them has a label.
    """
    # Some archives label every age with itself, which says nothing.
    labels = {code: label for code, label in labels.items() if label != number_name(code)}
    labelled = np.isin(codes, list(labels))
    no_answer = _no_answer(codes, labels)
    answers = labelled[~no_answer]
    if use in ("category", "group") or (use == "covariate" and answers.all()):
        return _as_category(cells, codes, labels, use)

    warnings = []
    if no_answer.any():
        message = (
            f"In column {quoted(cells.name)}, {_legend(codes[no_answer], labels)} counted as "
            "missing. To keep the codes as numbers, list the column in `reading.numeric`."
        )
        warnings.append(StudyWarning(code="labels_as_missing", message=message))
        cells, codes = cells.without(no_answer), codes[~no_answer]
    if answers.all() and (binary := yes_or_no([labels[code] for code in codes])) is not None:
        return of_numbers(cells, binary, use, "yes is 1, by its value label", warnings)
    if use == "covariate" and answers.sum() > max(len(answers) / 2, 2):
        raise question(
            "labels_unclear",
            f"Column {quoted(cells.name)} has value labels for most of its codes, but not for "
            f"{cells.examples(~answers)}. Is it a category or a scale?",
            options.as_levels("A category") | {"A scale of numbers": options.as_numbers()},
        )
    if answers.any() and not set(codes) <= {0, 1}:
        message = (
            f"Column {quoted(cells.name)} was read as numbers, including "
            f"{_legend(codes[answers], labels)}. List codes that mean missing in "
            "`reading.missing_by_column`."
        )
        warnings.append(StudyWarning(code="labels_as_numbers", message=message))
    return of_numbers(cells, codes, use, "codes, not value labels", warnings)


def _as_category(cells: Cells, codes: Numbers, labels: Mapping[float, str], use: Use) -> Column:
    names = [labels.get(code, number_name(code)) for code in codes.tolist()]
    if use != "category":
        if (binary := yes_or_no(names)) is not None and len(set(binary)) == len(codes):
            return of_numbers(cells, binary, use, "yes is 1, by its value label")
        if set(codes) <= {0, 1}:
            return of_numbers(cells, codes, use, _legend(codes, labels))
    return of_levels(cells, distinct_names(names, cells), "value labels")


def distinct_names(names: list[str], cells: Cells) -> list[str]:
    """Add the code to a label that two codes share, since they are still two levels."""
    uses = Counter(names)
    codes = cells.text.to_pylist()
    return [n if uses[n] == 1 else f"{n} ({code})" for n, code in zip(names, codes, strict=True)]


def _no_answer(codes: Numbers, labels: Mapping[float, str]) -> Mask:
    """Labelled as no answer, and outside the range of the answers, as such codes are."""
    said = np.array([bool(NO_ANSWER.search(labels.get(code, ""))) for code in codes.tolist()])
    answers = codes[~said]
    # In a plain 0/1 column, "Missing" or "Refused" is the very thing recorded.
    if not len(answers) or set(codes) <= {0, 1}:
        return np.zeros(len(codes), dtype=bool)
    return said & ((codes < answers.min()) | (codes > answers.max()))


def _legend(codes: Numbers, labels: Mapping[float, str]) -> str:
    shown = [code for code in sorted(codes.tolist()) if code in labels]
    return listing([f"{number_name(code)} ({quoted(labels[code])})" for code in shown])
