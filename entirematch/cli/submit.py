"""`entirematch submit`: one match, from file to balance table."""

import json
import math
import re
from pathlib import Path
from typing import Any

import click

from entirematch.cli import flags
from entirematch.cli.client import Client
from entirematch.cli.study_files import read_study, study_flags
from entirematch.cli.terminal import INDEXES, figure, measure, note, p_value, say, table
from entirematch.contract.options.plan import OUTCOME_ROLES
from entirematch.contract.thresholds import IMBALANCED
from entirematch.contract.wording import whom_the_arms_concern
from entirematch_client import EntirematchError
from entirematch_client._connection import Document

_UNIT_FORMATS = (".csv", ".json", ".dta")
_MATCHED_FORMATS = (".csv", ".dta", ".parquet")
_GUARDED_ID = re.compile("\n\"?'[-=+@＝＋－＠]")


@click.command()
@study_flags()
@click.option(
    "--out",
    type=flags.OUTPUT,
    help="Save the units here, as .csv, .json or .dta.  [default: FILE's name with .units.csv]",
)
@click.option(
    "--matched",
    type=flags.OUTPUT,
    help="Save your matched rows with their set and weight, as .csv, .dta or .parquet.",
)
@click.option(
    "--starts-plot",
    type=flags.OUTPUT,
    help="Save a panel's plot of who starts when, as .svg or .png.",
)
@flags.audience
@flags.common
def submit(
    file: Path,
    spec: Path | None,
    out: Path | None,
    matched: Path | None,
    starts_plot: Path | None,
    reports: tuple[Path, ...],
    audience: str | None,
    as_json: bool,
    url: str,
    api_key: str | None,
    **given: Any,
) -> None:
    """Match the study in FILE, print its balance and save each unit's set and weight.

    FILE is CSV, TSV, JSON, Parquet, a workbook, a data file of Stata, SPSS, SAS or R, or a whole
    job as JSON. Ctrl-C cancels the job.
    """
    out = out or Path(f"{Path(file.name.removesuffix('.gz')).stem}.units.csv")
    suffix = _suffix(out, "--out", _UNIT_FORMATS)
    matched_suffix = matched and _suffix(matched, "--matched", _MATCHED_FORMATS)
    flags.check_outputs([out, matched, starts_plot, *reports], [file, spec])
    routes = flags.report_routes(reports, audience)

    study = read_study(file, spec, given)
    plots = flags.plot_routes("starts", starts_plot, bool(study.spec.get("panel")))
    client = Client(url, api_key, study.in_file)
    job = client.submit("/v1/jobs", study.spec, study.rows)
    try:
        note(f"Job {job['id']}")
        job = client.finished(job, "Matching")
    except KeyboardInterrupt:
        client.abandon(job)
        raise
    client.require_success(job, "job")

    result = client.get(job["links"]["result"])
    if as_json:
        click.echo(json.dumps({"job": job["id"], **result}, indent=2))
    else:
        _show(client, result)
        client.warn(result)
        say()
    client.note_erasure(job)
    units = client.save(f"{job['links']['self']}/units{suffix}", out)
    note(f"Saved the units in {out}")
    if suffix == ".csv" and _GUARDED_ID.search(units.decode()):
        note(
            "Ids that a spreadsheet would run have an apostrophe in front. To have them "
            "unchanged, give --out a name that ends in .json or .dta."
        )
    if matched:
        client.save(f"{job['links']['self']}/matched{matched_suffix}", matched)
        note(f"Saved the matched data in {matched}")
    client.save_plots(job["links"]["self"], plots)
    client.save_reports(job["links"]["self"], routes)


def _suffix(path: Path, flag: str, formats: tuple[str, ...]) -> str:
    if (suffix := path.suffix.lower() or ".csv") not in formats:
        raise EntirematchError(f"The name after {flag} must end in {', '.join(formats)}.")
    return suffix


def _show(client: Client, result: Document) -> None:
    if arms := result["arms"]:
        for match in arms["matches"]:
            say()
            say(_sides(arms, match["arm"]), "bold")
            _show_match(client, match)
        say()
        say(whom_the_arms_concern(arms))
    else:
        if imputation := result["imputation"]:
            _show_imputations(imputation)
        _show_match(client, result)
    if plan := result["plan"]:
        _show_plan(plan)


def _sides(arms: Document, arm: str) -> str:
    sides = (arm, arms["control"]) if arms["population"] is None else (arms["population"], arm)
    treated, control = (arms["labels"][side] for side in sides)
    return f"“{treated}” as the treated, and “{control}” as the controls"


def _show_imputations(imputation: Document) -> None:
    table(
        ["Imputation", "Treated\nmatched", "Controls\nmatched", "Largest\nstd. diff."],
        (
            [
                str(each["draw"]),
                f"{each['matched_treated']:,}",
                f"{each['matched_controls']:,}",
                figure(each["max_abs_std_diff"]),
            ]
            for each in imputation["draws"]
        ),
    )
    table(
        ["Covariate", "Mean\nstd. diff.", "Worst\nstd. diff.", "In\nimputation"],
        (
            [
                row["covariate"],
                figure(row["mean_std_diff"]),
                figure(row["worst_std_diff"]),
                str(row["worst_draw"]),
            ]
            for row in imputation["balance"]
        ),
    )
    say(imputation["statement"])


def _show_match(client: Client, result: Document) -> None:
    summary, optimality = result["summary"], result["optimality"]
    score = result["propensity"]["balance"]
    ratios = ", ".join(f"{sets:,} of {ratio}" for ratio, sets in summary["sets_by_ratio"].items())
    say()
    say(
        f"Matched {summary['matched_treated']:,} of {summary['treated']:,} treated to "
        f"{summary['matched_controls']:,} of {summary['controls']:,} controls.",
        "bold",
    )
    say(f"Sets: {ratios}.")
    say(f"As precise as {figure(summary['weighted_sample_size']['pairs'], 1)} pairs.")
    if clusters := result["clusters"]:
        say(f"Clusters: {clusters['treated']:,} treated, {clusters['controls']:,} control.")
    if paired := result["cluster_match"]:
        _show_cluster_match(paired)
    if panel := result["panel"]:
        say(client.respell(panel["controls_reason"]))
        _show_cohorts(panel["cohorts"])
    bound = f"proved lower bound {figure(optimality['lower_bound'], 4)}"
    proof = "proved optimal" if optimality["proved"] else bound
    say(f"Total distance: {figure(summary['total_distance'], 4)} ({proof}).")
    table(
        [
            "Covariate",
            "Matched\ntreated",
            "Matched\ncontrols",
            "Std. diff.\nbefore",
            "Std. diff.\nafter",
            "KS\nafter",
            "p\nafter",
        ],
        (
            [
                row["covariate"]
                + ("" if row["matched_on"] or row is score else " (not matched on)"),
                measure(row["after"]["mean_treated"]),
                measure(row["after"]["mean_control"]),
                figure(row["before"]["std_diff"]),
                figure(row["after"]["std_diff"]),
                figure(row["after"]["ks_distance"]),
                p_value(row["after"]["p_value"]),
            ]
            for row in [*result["balance"], score]
        ),
    )
    say(
        f"Largest standardized difference: {figure(summary['max_abs_std_diff'])}; "
        f"{summary['imbalanced_covariates']} above {IMBALANCED}.",
        "bold",
    )
    if terms := result["beyond_means"]:
        sizes = ", ".join(f"{row['term']} {figure(row['after'])}" for row in terms)
        say(f"Squares and products that differ most: {sizes}.")
    say(f"Baseline equivalence (WWC): {_verdict(result['baseline_equivalence'])}.")
    if result["auto"]:
        say(client.respell(" ".join(result["auto"]["reasons"])))
    elif target := result["balance_target"]:
        caveat = ", but outliers inflate its scale" if result["outliers"] else ""
        say(f"The balance target is met{caveat}. {_cost(target)}")
    say(result["power"]["statement"])


def _show_plan(plan: Document) -> None:
    parts = [part for part in (*OUTCOME_ROLES, "subgroups") if plan[part]]
    lists = "; ".join(f"{part}: {', '.join(plan[part])}" for part in parts)
    say(f"The plan is fixed with this job ({lists}).")
    if survival := plan["survival"]:
        say(f"{survival['time']} is the time to the event in {survival['event']}.")
    if absent := plan["not_in_data"]:
        say(f"Planned, and to come in a later file: {', '.join(absent)}.")


def _show_cohorts(cohorts: list[Document]) -> None:
    table(
        ["Cohort", "Base\nperiod", "Treated\nmatched", "Controls\nmatched", "Largest\nstd. diff."],
        (
            [
                str(each["cohort"]),
                str(each["base_period"]),
                f"{each['matched_treated']:,} of {each['treated']:,}",
                f"{each['matched_controls']:,} of {each['controls']:,}",
                figure(each["max_abs_std_diff"]),
            ]
            for each in cohorts
        ),
    )


def _show_cluster_match(paired: Document) -> None:
    sets = (f"{each['treated']} ({', '.join(each['controls'])})" for each in paired["sets"])
    say(f"Treated clusters, and their controls: {'; '.join(sets)}.")
    table(
        ["Mean of a cluster", "Std. diff.\nbefore", "Std. diff.\nafter"],
        (
            [row["covariate"], *(figure(row[m]["std_diff"]) for m in ("before", "after"))]
            for row in paired["balance"]
        ),
    )


def _verdict(equivalence: Document) -> str:
    """With its cause, since these indexes can fail where no standardized difference does."""
    verdict: str = equivalence["verdict"]
    if verdict == "satisfied":
        return verdict
    causes = (
        row for row in equivalence["covariates"] if row["required"] and row["verdict"] == verdict
    )
    worst = max(causes, key=lambda row: abs(row["effect_size"] or math.inf))
    size = "no finite value" if worst["effect_size"] is None else figure(worst["effect_size"])
    return f"{verdict.replace('_', ' ')} ({worst['covariate']}: {INDEXES[worst['index']]} {size})"


def _cost(target: Document) -> str:
    increase = target["distance_increase"]
    distance = "" if increase is None else f"{increase:+.1%} total distance, "
    return (
        f"Its cost: {distance}{target['further_treated_dropped']:,} further treated dropped, "
        f"{target['imbalance_increase']:+,} near-fine imbalance."
    )
