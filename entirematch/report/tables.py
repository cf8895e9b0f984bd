"""The result's tables, cut and arranged to be read on a page."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import Any

from entirematch.contract.documents import Document
from entirematch.contract.thresholds import size
from entirematch.report.reported_job import ReportedJob

MOST_ROWS = 200
_MOST_LEVELS = 40
_STRATA_ACROSS = 6


@dataclass(frozen=True)
class Excerpt:
    """The rows of a table that are shown, and how many it has in all."""

    rows: list[Any]
    total: int

    @property
    def is_cut(self) -> bool:
        return len(self.rows) < self.total


@dataclass(frozen=True)
class FineBalanceTable:
    columns: list[str]
    strata: list[Document]  # rows of the strata table
    levels: Excerpt  # of (level, its row in each stratum or None)
    imbalances: list[int]  # by stratum, over all levels


def excerpt(rows: Sequence[Any], weight: Callable[[Any], float], most: int = MOST_ROWS) -> Excerpt:
    """The `most` rows that weigh most, in their own order."""
    heaviest = sorted(range(len(rows)), key=lambda index: -weight(rows[index]))[:most]
    return Excerpt([rows[index] for index in sorted(heaviest)], len(rows))


def balance(rows: Sequence[Document]) -> Excerpt:
    return excerpt(rows, lambda row: size(row["after"]["std_diff"]))


def over_imputations(study: ReportedJob) -> Excerpt:
    return excerpt(study.result["imputation"]["balance"], lambda row: size(row["worst_std_diff"]))


def cluster_sets(study: ReportedJob) -> Excerpt:
    return excerpt(study.result["cluster_match"]["sets"], lambda each: each["total_distance"])


def cohorts(study: ReportedJob) -> Excerpt:
    found = study.panel["cohorts"] if study.panel else []
    return excerpt(found, lambda each: each["treated"], _MOST_LEVELS)


def equivalence(judged: Document) -> Excerpt:
    return excerpt(
        judged["covariates"], lambda row: size(row["effect_size"]) if row["required"] else -1
    )


def compared_covariates(comparison: Document) -> Excerpt:
    return excerpt(comparison["covariates"], lambda row: max(abs(d or 0) for d in row["after"]))


def dropped_profile(study: ReportedJob) -> Excerpt:
    dropped = study.result["dropped_treated"]
    rows = sorted(dropped["profile"] if dropped else [], key=lambda row: -size(row["std_diff"]))
    return Excerpt(rows[:12], len(rows))


def strata(study: ReportedJob) -> Excerpt:
    return excerpt(study.result["strata"], lambda row: row["treated"], _MOST_LEVELS)


def sets_by_ratio(study: ReportedJob) -> Excerpt:
    return excerpt(list(study.summary["sets_by_ratio"].items()), lambda item: item[1], 8)


def fine_balance(study: ReportedJob) -> list[FineBalanceTable]:
    """For each layer, its levels down the page and a few strata across."""
    shown = {row["stratum"]: row for row in strata(study).rows if row["matched_treated"]}
    rows = [row for row in study.result["fine_balance"] if row["stratum"] in shown]
    by_layer = itemgetter("layer")
    tables = []
    for layer, group in groupby(sorted(rows, key=by_layer), by_layer):
        cells = {(row["level"], row["stratum"]): row for row in group}
        numbers = sorted({stratum for _, stratum in cells})
        for start in range(0, len(numbers), _STRATA_ACROSS):
            across = [shown[number] for number in numbers[start : start + _STRATA_ACROSS]]
            tables.append(_pivot(study.design["fine_balance"][layer - 1], across, cells))
    return tables


def _pivot(
    columns: list[str], across: list[Document], cells: dict[tuple[str, int], Document]
) -> FineBalanceTable:
    def imbalance(rows: Sequence[Document | None]) -> int:
        return sum(row["imbalance"] for row in rows if row)

    numbers = [stratum["stratum"] for stratum in across]
    levels = sorted({level for level, stratum in cells if stratum in numbers})
    lines = [(level, [cells.get((level, stratum)) for stratum in numbers]) for level in levels]
    return FineBalanceTable(
        columns=columns,
        strata=across,
        levels=excerpt(lines, lambda line: imbalance(line[1]), _MOST_LEVELS),
        imbalances=[imbalance(down) for down in zip(*(line for _, line in lines), strict=True)],
    )
