"""How the sets were formed: what `auto` chose, the target's cost, the strata and fine balance."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

from entirematch.contract.wording import counted
from entirematch.report.blocks import (
    Block,
    Column,
    Heading,
    Paragraph,
    Table,
    cut,
    explanation,
    heaviest,
    sentences,
    words,
)
from entirematch.report.figures import ABSENT, fixed, measure, out_of, whole
from entirematch.report.reported_job import ReportedJob

_MOST_STRATA = 40
_MOST_CELLS = 40  # of a layer of fine balance
_MOST_RATIOS = 8


def design_section(match: ReportedJob) -> Iterator[Block]:
    yield Heading(match.titled("The matched sets"))
    yield Paragraph(sets_in_words(match))
    yield from choices(match)
    yield from design_tables(match)


def choices(match: ReportedJob) -> Iterator[Block]:
    """What the method `auto` chose, and why."""
    for reason in match.result["auto"]["reasons"] if match.result["auto"] else ():
        yield Paragraph(match.nouns.reworded(reason), style="item", names_options=True)


def design_tables(match: ReportedJob) -> Iterator[Block]:
    if match.result["balance_target"] and not match.method.has_own_target:
        yield from _cost_of_target(match)
    strata = match.result["strata"]
    if strata[1:] or strata[0]["action"] != "matched":
        yield from _strata(match)
    caliper = None
    if match.spec["distance"]["caliper"]:
        caliper = f"Pairs outside the caliper: {match.summary['caliper_violations']:,}."
    yield explanation(caliper, match.nouns.reworded(match.result["optimality"]["scope"]))
    yield from _fine_balance(match)


def sets_in_words(match: ReportedJob) -> str:
    """The sizes of the sets, their precision, and the proof that they are optimal."""
    summary = match.summary
    optimality = match.result["optimality"]
    ratios = heaviest(list(summary["sets_by_ratio"].items()), itemgetter(1), _MOST_RATIOS)
    sizes = [f"{count:,} of {ratio}" for ratio, count in ratios]
    if others := summary["sets"] - sum(count for _, count in ratios):
        sizes.append(f"{others:,} of other sizes")
    pairs = f"{fixed(summary['weighted_sample_size']['pairs'], 1)} pairs"
    pairs += ", before allowing for clusters" if match.spec["cluster"] else ""
    proof = f"with a proved lower bound of {measure(optimality['lower_bound'])}"
    return sentences(
        f"The match has {counted(summary['sets'], 'set')}: {', '.join(sizes)}.",
        f"It is as precise as {pairs}.",
        f"Total distance is {measure(summary['total_distance'])}, "
        f"{'proved optimal' if optimality['proved'] else proof}.",
    )


def _cost_of_target(match: ReportedJob) -> Iterator[Block]:
    target = match.result["balance_target"]
    further = target["further_treated_dropped"]
    rows = [
        {
            "target": "Without the target",
            "largest_std_diff": target["max_abs_std_diff_without_target"],
            "matched": match.summary["matched_treated"] + further,
            "total_distance": target["total_distance_without_target"],
        },
        {
            "target": "With it",
            "largest_std_diff": target["max_abs_std_diff"],
            "matched": match.summary["matched_treated"],
            "total_distance": match.summary["total_distance"],
        },
    ]
    columns = [
        words("", "target"),
        Column("Largest difference with a target", "largest_std_diff", fixed),
        Column(f"{match.groups.treated.heading} matched", "matched", whole),
        Column("Total distance", "total_distance", measure),
    ]
    yield Table("balance_target", match.keyed(rows), columns, title="What the balance target cost")
    least = target["further_treated_dropped_lower_bound"]
    if further > max(least, 0):
        units = counted(least, "further unit")
        text = f"A match that drops fewer may exist, but none of this design drops under {units}."
        yield Paragraph(text, style="note")
    elif further > 0:
        yield Paragraph("No match of this design meets the target and drops fewer.", style="note")
    if (increase := target["imbalance_increase"]) > 0:
        yield Paragraph(f"Near-fine imbalance rose by {increase:,}.", style="note")


def _strata(match: ReportedJob) -> Iterator[Block]:
    treated, control = match.groups
    rows = [
        {key: value for key, value in row.items() if key != "imbalance_by_layer"}
        | {"note": match.nouns.reworded(row["note"])}
        for row in match.result["strata"]
    ]
    columns = [
        Column("Stratum", "stratum", align="left"),
        Column("Score", ("propensity_above", "propensity_up_to"), _span, minor=True),
        Column(f"{treated.heading} matched", ("matched_treated", "treated"), out_of),
        Column(f"{control.heading} matched", ("matched_controls", "controls"), out_of),
        Column("Ratio", ("ratio", "matched_treated"), _ratio),
        Column("Distance", "total_distance", lambda total: fixed(total, 1), minor=True),
        words("What was done", "note", minor=True),
    ]
    table = Table("strata", match.keyed(rows), columns, title="Strata")
    yield from cut(table, itemgetter("treated"), "largest strata", _MOST_STRATA)
    first_matched = sum(row["matched_treated"] for row in match.result["strata"])
    if since := first_matched - match.summary["matched_treated"]:
        text = f"Of those matched here, {since:,} were then left out for want of another match."
        yield Paragraph(text, style="note")


def _span(above: float, up_to: float) -> str:
    return f"{fixed(above)} to {fixed(up_to)}"


def _ratio(ratio: int | None, matched: int) -> str:
    if not matched:
        return ABSENT
    return "varies" if ratio is None else f"1:{ratio}"


def _fine_balance(match: ReportedJob) -> Iterator[Block]:
    treated, control = match.groups
    columns = [
        words("Level", "level"),
        Column("Stratum", "stratum"),
        Column(f"{treated.heading} matched", "matched_treated", whole),
        Column(f"{control.heading} matched", "matched_controls", whole),
        Column("Their weight", "control_weight", lambda weight: fixed(weight, 1), minor=True),
        Column("Imbalance", "imbalance", whole, tone=lambda units: "warning" if units else None),
    ]
    cells = sorted(match.result["fine_balance"], key=itemgetter("layer", "stratum"))
    for layer, rows in groupby(cells, itemgetter("layer")):
        title = f"Fine balance on {' × '.join(match.design['fine_balance'][layer - 1])}"
        table = Table("fine_balance", match.keyed(rows), columns, title=title)
        yield from cut(table, itemgetter("imbalance"), "cells furthest from balance", _MOST_CELLS)
    if cells:
        yield explanation(
            "Balance is fine where the matched counts stand in the stratum's ratio or, where sets "
            "vary in size, where the second group's weight equals the first group's count."
        )
