"""`entirematch effects`: outcome analysis of a finished match."""

import json
import re
from pathlib import Path
from typing import Any

import click

from entirematch.cli import flags
from entirematch.cli.client import Client
from entirematch.cli.option_flags import by_path, option_flags
from entirematch.cli.study_files import place_at
from entirematch.cli.terminal import INDEXES, figure, measure, p_value, say, table
from entirematch.contract.options.analysis import AnalysisSpec
from entirematch.contract.wording import WHOM, made_unique, whom_the_arms_concern
from entirematch_client._connection import Document, job_path, plot_route


@click.command()
@click.argument("job")
@click.argument("file", type=flags.INPUT, required=False)
@option_flags(AnalysisSpec)
@click.option(
    "--events-plot",
    type=flags.OUTPUT,
    help="Save a panel's plot of the estimates by event time, as .svg or .png.",
)
@click.option(
    "--survival-plot",
    type=flags.OUTPUT,
    help="Save the curves of the time to an event, as .svg or .png. With several arms, each has a "
    "file, whose name ends with the arm.",
)
@flags.audience
@flags.common
def effects(
    job: str,
    file: Path | None,
    events_plot: Path | None,
    survival_plot: Path | None,
    reports: tuple[Path, ...],
    audience: str | None,
    as_json: bool,
    url: str,
    api_key: str | None,
    **given: Any,
) -> None:
    """Estimate effects on the match JOB, with their sensitivity to hidden bias.

    The outcomes are columns of the job's own data, or of FILE, which is keyed by id and, for a
    panel, by time. Without --outcomes, it analyzes the whole plan that was fixed with the match.
    With --event, the outcome is the time to that event. A panel is analyzed by
    difference-in-differences.
    """
    flags.check_outputs([events_plot, survival_plot, *reports], [file])
    client, path = Client(url, api_key), job_path(job)
    routes = flags.report_routes(reports, audience)
    match = client.get(f"{path}/result")
    request: Document = {}
    for option, value in by_path(given).items():
        place_at(request, option, value)
    plots = flags.plot_routes("events", events_plot, bool(match["panel"]))
    if survival_plot:
        plot_route("survival", survival_plot)  # refuses a wrong format before any work
        if not ("survival" in request or (match["plan"] or {}).get("survival")):
            raise click.UsageError("--survival-plot is for the time to an event, so give --event.")
    analysis = client.submit(f"{path}/effects", request, file)
    analysis = client.finished(analysis, "Estimating")
    client.require_success(analysis, "analysis")

    result = analysis["result"]
    if as_json:
        click.echo(json.dumps(result, indent=2))
    else:
        _show(client, result, match)
    client.note_erasure(analysis)
    client.save_plots(path, plots)
    client.save_reports(path, routes)
    if survival_plot:
        curves = _curve_routes(survival_plot, result)
        flags.check_outputs(curves, [file])
        client.save_plots(path, curves)


def _curve_routes(target: Path, result: Document) -> dict[Path, str]:
    timed = [outcome for outcome in result["outcomes"] if outcome["survival"]]
    if not timed:
        raise click.UsageError("No outcome was the time to an event, so there are no curves.")
    endings = ["" if each["arm"] is None else f"-{each['arm']}" for each in timed]
    # Some file systems take two names that differ only in case for one.
    endings = [re.sub(r"[^\w+.-]", "_", ending.lower()) for ending in endings]
    targets = [target.with_stem(target.stem + ending) for ending in made_unique(endings)]
    return {
        each: plot_route("survival", each, outcome["outcome"], outcome["arm"])
        for each, outcome in zip(targets, timed, strict=True)
    }


def _with_arm_labels(result: Document, labels: dict[str, str]) -> Document:
    def labelled(part: Document) -> Document:
        return part | {key: labels[part[key]] for key in ("arm", "versus") if key in part}

    lists = ("outcomes", "estimates", "contrasts")
    return result | {name: [labelled(part) for part in result[name]] for name in lists}


def _show(client: Client, result: Document, match: Document) -> None:
    if arms := match["arms"]:
        result = _with_arm_labels(result, arms["labels"])
        say(whom_the_arms_concern(arms))
    level = result["confidence_level"]
    placebos = [outcome for outcome in result["outcomes"] if outcome["role"] == "placebo"]
    outcomes = [outcome for outcome in result["outcomes"] if outcome["role"] != "placebo"]
    for outcome in outcomes:
        rows = [row for row in result["estimates"] if row["outcome"] == outcome["outcome"]]
        rows = [row for row in rows if row["arm"] == outcome["arm"]]
        averages = [row for row in rows if row["time"] is None]
        _show_estimates(outcome, averages, level, result["estimand"])
        _show_subgroups(outcome, averages, level)
        if outcome["over_time"]:
            _show_event_times(outcome, rows, result)
        _show_sensitivity(outcome["sensitivity"])
        if outcome["gamma_in_words"]:
            say(outcome["gamma_in_words"])
        _show_attrition(outcome["attrition"])
        client.warn(outcome)
    _show_contrasts(outcomes, result)
    # These come last, so that they are what stays on the screen.
    if match["plan"] and outcomes:
        _show_summary(outcomes, result)
    if placebos:
        say()
        say("Placebo checks", "bold")
    for outcome in placebos:
        arm = f"Arm {outcome['arm']}: " if arms else ""
        say(arm + outcome["placebo"]["message"])
        client.warn(outcome)
    client.warn(result)


def _show_contrasts(outcomes: list[Document], result: Document) -> None:
    units = {outcome["outcome"]: _unit_of(outcome) for outcome in outcomes}
    rows = [row for row in result["contrasts"] if row["recommended"]]
    lines = [
        [f"{name}{units[name]}, {row['arm']} against {row['versus']}", *_figures_of(row)]
        for row in rows
        if (name := row["outcome"]) in units
    ]
    if lines:
        say()
        say("The arms against each other", "bold")
        interval = f"{100 * result['confidence_level']:g}% interval"
        table(["", "Estimate", "Std. error", interval, "p"], lines)
    _warn_beside(rows)


def _show_summary(outcomes: list[Document], result: Document) -> None:
    units = {outcome["outcome"]: _unit_of(outcome) for outcome in outcomes}
    rows = [row for row in result["estimates"] if row["recommended"] and row["subgroup"] is None]
    rows = [row for row in rows if row["outcome"] in units and row["time"] is None]
    interval = f"{100 * result['confidence_level']:g}% interval"
    say()
    say("The estimates to report", "bold")
    table(
        ["Outcome", "Role", "Estimate", interval, "p", "Adjusted p"],
        (
            [
                row["outcome"] + units[row["outcome"]] + _arm_of(row),
                row["role"],
                measure(row["estimate"]),
                _interval(row),
                p_value(row["p_value"]),
                p_value(row["p_adjusted"]),
            ]
            for row in rows
        ),
    )
    _warn_beside(rows)


def _warn_beside(rows: list[Document]) -> None:
    for warning in dict.fromkeys(row["caution"] for row in rows if row["caution"]):
        say(f"Warning: {warning}", "yellow")


def _unit_of(outcome: Document) -> str:
    unit = "share" if outcome["binary"] else outcome["unit"]
    if outcome["survival"]:
        unit = f"restricted mean, {unit}" if unit else "restricted mean"
    return f" ({unit})" if unit else ""


def _arm_of(part: Document) -> str:
    return "" if part["arm"] is None else f", arm {part['arm']}"


def _show_estimates(outcome: Document, rows: list[Document], level: float, estimand: str) -> None:
    say()
    whom = f"on {WHOM[estimand]}" if outcome["arm"] is None else f"of arm {outcome['arm']}"
    say(f"{outcome['outcome']}: effect {whom}, {outcome['sets']:,} sets", "bold")
    if survival := outcome["survival"]:
        say(f'The outcome is the time until {survival["event"]} is "{survival["event_value"]}".')
    elif (event := outcome["event_value"]) is not None:
        say(f'The outcome is the share with the value "{event}".')
    if outcome["unit"] and not outcome["binary"]:
        say(f"Unit: {outcome['unit']}.")
    if outcome["better"]:
        say(f"{outcome['better'].capitalize()} is better.")
    if survival:
        _show_groups(survival)
    overall = [row for row in rows if row["subgroup"] is None]
    leading = {row["scale"] for row in overall if row["recommended"]}
    overall.sort(
        key=lambda row: (not row["recommended"], row["scale"] not in leading, row["scale"])
    )
    _table_of(overall, level, outcome)
    say("* The estimate to report.")
    if clusters := outcome["clusters"]:
        say(
            f"Errors by {clusters['column']}: {clusters['treated']:,} treated and "
            f"{clusters['controls']:,} control clusters, intraclass correlation "
            f"{figure(outcome['intraclass_correlation'], 2)}."
        )


def _show_groups(survival: Document) -> None:
    say(survival["horizon_reason"])
    groups = {"Treated": survival["treated"], "Controls": survival["control"]}
    table(
        ["", "Events", "Risk by\nthe horizon", "Restricted\nmean time"],
        (
            [name, f"{each['events']:,}", figure(each["risk"]), measure(each["restricted_mean"])]
            for name, each in groups.items()
        ),
    )
    say("The effects on those, and on the hazard:")


def _show_event_times(outcome: Document, rows: list[Document], result: Document) -> None:
    level = result["confidence_level"]
    chosen = [row for row in rows if row["recommended"] and row["subgroup"] is None]
    say()
    say("That is the average from the start on. By event time, where 0 is the start:")
    _table_of([row for row in chosen if row["time"] is not None], level, outcome)
    say(outcome["over_time"]["message"])
    table(
        ["Cohort", "Average", "Std. error", f"{100 * level:g}% interval", "p"],
        (
            [str(row["cohort"]), *_figures_of(row)]
            for row in result["cohort_estimates"]
            if row["outcome"] == outcome["outcome"] and row["recommended"] and row["time"] is None
        ),
    )


def _show_subgroups(outcome: Document, rows: list[Document], level: float) -> None:
    for subgroups in filter(None, [outcome["subgroups"], *outcome["further_subgroups"]]):
        _show_split(outcome, subgroups, [r for r in rows if r["by"] == subgroups["by"]], level)


def _show_split(outcome: Document, subgroups: Document, rows: list[Document], level: float) -> None:
    chosen = [row for row in rows if row["recommended"] and row["subgroup"] is not None]
    tested = [row for row in rows if row["interaction_p_value"] is not None]
    scales = {row["scale"] for row in chosen}
    tests = {r["estimator"]: r["interaction_p_value"] for r in tested if r["scale"] in scales}
    is_unplanned = any(row["role"] != outcome["role"] for row in chosen)
    mark = " (exploratory)" if is_unplanned else ""
    for estimator in dict.fromkeys(row["estimator"] for row in chosen):
        say()
        noun = "" if estimator == "effect" else " effect"
        say(f"{_label_of(estimator)}{noun} by {subgroups['by']}{mark}:")
        _table_of([row for row in chosen if row["estimator"] == estimator], level, outcome)
        if estimator in tests:
            say(f"Test that the effects are equal: p {p_value(tests[estimator])}.")
    sizes = (f"{each['level']} {figure(each['max_abs_std_diff'])}" for each in subgroups["levels"])
    say(f"Largest standardized difference: {', '.join(sizes)}.")


def _table_of(rows: list[Document], level: float, outcome: Document) -> None:
    index = INDEXES.get(outcome["effect_size_index"], "Effect size")
    headings = ["", "Estimate", "Std. error", f"{100 * level:g}% interval", "p", index]
    is_pooled = any(row["missing_information"] is not None for row in rows)

    def cells(row: Document) -> list[str]:
        has_index = row["effect_size_index"] == outcome["effect_size_index"]
        size = figure(row["effect_size"] if has_index else None)
        missing = [figure(row["missing_information"], 2)] if is_pooled else []
        return [_name_of(row, outcome), *_figures_of(row), size, *missing]

    table([*headings, "Missing\ninformation"] if is_pooled else headings, map(cells, rows))


def _figures_of(row: Document) -> list[str]:
    return [
        "infinite" if row["estimate"] is None else measure(row["estimate"]),
        measure(row["standard_error"]),
        _interval(row),
        p_value(row["p_value"]),
    ]


def _interval(row: Document) -> str:
    if row["lower"] is None and row["upper"] is None:
        return "-"
    if row["lower"] is not None and row["upper"] is None:
        return f"at least {measure(row['lower'])}"
    return f"{measure(row['lower'])} to {measure(row['upper'])}"


def _name_of(row: Document, outcome: Document) -> str:
    name = row["level"] or _label_of(row["estimator"])
    if row["scale"] != "difference":
        name += f", {row['scale'].replace('_', ' ')}"
    elif outcome["survival"]:
        name += ", risk difference"
    if row["time"] is not None:
        name += f", time {row['time']:g}"
        if row["matched_on"]:
            name += " (matched on)"
    elif row["recommended"] and row["subgroup"] is None:
        name += " *"
    return str(name)


def _label_of(estimator: str) -> str:
    if estimator == "effect":
        return "Matched difference"
    return estimator.replace("_", " ").capitalize()


def _show_sensitivity(sensitivity: Document) -> None:
    # A direction that was read off the estimate does not justify a one-sided test.
    two_sided = sensitivity["alternative_from_data"]
    suffix, sides = ("_two_sided", "two-sided") if two_sided else ("", "one-sided")
    tests = {"Mean": sensitivity["mean"], "Huber's M": sensitivity["huber"]}
    if all(test["withheld"] for test in tests.values()):
        say(sensitivity["mean"]["withheld"])
        return

    def shown(test: Document, place: int) -> str:
        if test["withheld"]:
            return "withheld"
        return p_value(test["bounds"][place][f"p_value{suffix}"])

    say(f"Upper bounds on the {sides} p-value under hidden bias:")
    table(
        ["Gamma", *tests],
        (
            [f"{bound['gamma']:g}", *(shown(test, place) for test in tests.values())]
            for place, bound in enumerate(sensitivity["mean"]["bounds"])
        ),
    )
    level = f"{sensitivity['alpha']:g}"
    for name, test in tests.items():
        if test["withheld"]:
            say(f"{name}: {test['withheld']}")
        elif (gamma := test[f"critical_gamma{suffix}"]) is None:
            say(f"{name}: not significant at {level}, even without hidden bias.")
        else:
            say(f"{name}: significance at {level} is lost at Gamma {figure(gamma, 2)}.")


def _show_attrition(attrition: Document) -> None:
    arms = ", ".join(
        f"{attrition[arm]['analyzed']:,} of {attrition[arm]['matched']:,} {arm}"
        for arm in ("treated", "controls")
    )
    say(f"Analyzed {arms}. {attrition['handling']}")
