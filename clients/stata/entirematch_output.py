"""What the Stata commands print, and leave in r() and e(). Internal to them."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from entirematch_messages import respell, say
from sfi import Macro, Matrix, Missing, Scalar, SFIToolkit

_SUMMARY = (
    "treated", "controls", "matched_treated", "matched_controls", "dropped_treated", "sets",
    "effective_sample_size", "total_distance", "max_abs_std_diff", "mean_abs_std_diff",
)  # fmt: skip
_BALANCE = ("mean_treated", "mean_control", "std_diff", "variance_ratio", "p_value")
_STRATA = ("treated", "controls", "ratio", "matched_treated", "total_distance", "imbalance")
_ESTIMATE = ("estimate", "standard_error", "lower", "upper", "p_value", "effect_size")
_COHORT = ("treated", "matched_treated", "controls", "matched_controls", "max_abs_std_diff")
_WHOM = {"att": "the matched treated", "atc": "the matched controls", "ate": "all matched units"}
_ROLES = ("primary", "secondary", "placebo", "exploratory")  # numbered from 1 in r(estimates)
_KEYS = ("outcome", "estimator", "scale", "subgroup", "time")
_IMPUTATION = ("matched_treated", "matched_controls", "sets", "max_abs_std_diff")
_CURVE = ("survival", "at_risk", "weighted_at_risk")
# The scales of a time, in the 32 characters of a name. They are numbered from 1 in r(estimates).
_TIME_SCALES = {"restricted_mean": "rmst", "risk_difference": "risk", "hazard_ratio": "hr"}


def show_expiry(work: dict[str, Any]) -> None:
    """Say when the service will erase the job, if it will."""
    if moment := work["expires_at"]:  # in UTC
        _paragraph(f"The service will erase this job on {moment[:10]}. A new analysis renews it.")


def arranged(result: dict[str, Any], matched: dict[str, Any], arm: str | None) -> dict[str, Any]:
    """An analysis with the arm to post first, and what it needs of the match."""
    timed = {each["outcome"] for each in result["outcomes"] if each["survival"]}
    for row in [*result["estimates"], *result["contrasts"]]:
        row["timed"] = row["outcome"] in timed
        # Of a time, a bare difference would be read as one of means.
        if row["timed"] and row["scale"] == "difference":
            row["scale"] = "risk_difference"
    outcomes = sorted(result["outcomes"], key=lambda each: each.get("arm") != arm)
    about = {key: matched[key] for key in ("arms", "imputation")}
    return dict(result, outcomes=outcomes, **about)


def _subject(each: dict[str, Any]) -> str:
    """What a row or an outcome's entry is about."""
    arm = "" if each.get("arm") is None else f", arm {each['arm']}"
    versus = f" versus {each['versus']}" if "versus" in each else ""
    return f"{each['outcome']}{arm}{versus}"


def _by_arm(each: dict[str, Any], name: str) -> str:
    """A matrix's name for it. The arm comes first, since the end of a long name is cut off."""
    arms = [each[key] for key in ("arm", "versus") if each.get(key) is not None]
    stem = "_vs_".join(arm if arm[:1].isalpha() else f"arm{arm.replace('-', 'm')}" for arm in arms)
    return "_".join(filter(None, [stem, name]))


def _matches(result: dict[str, Any]) -> list[dict[str, Any]]:
    return list(result["arms"]["matches"]) if result["arms"] else [result]


def _show_arms(arms: dict[str, Any]) -> None:
    _paragraph(arms["statement"])
    # The statement calls arms by their value labels, and the tables by their values.
    if any(value != label for value, label in arms["labels"].items()):
        _paragraph(f"Arms: {', '.join(map(' is '.join, arms['labels'].items()))}.")


def show_match(result: dict[str, Any]) -> None:
    """Print a match's counts, balance, plan and warnings."""
    arms = result["arms"]
    if arms:
        _show_arms(arms)
    if imputation := result["imputation"]:
        _paragraph(imputation["statement"])
    for match in _matches(result):
        if arms:
            sides = match["arm"], arms["control"]
            if arms["population"] is not None:
                sides = arms["population"], match["arm"]
            _paragraph(f"Arm {sides[0]} as treated, arm {sides[1]} as controls")
        _show_diagnostics(match, result["provenance"]["spec"])
    if plan := result["plan"]:
        _show_plan(plan)
    _paragraph(result["power"]["statement"])
    _warn(result["warnings"])


def _show_diagnostics(result: dict[str, Any], spec: dict[str, Any]) -> None:
    summary = result["summary"]
    say()
    say(f"Treated matched        {summary['matched_treated']} of {summary['treated']}")
    say(f"Controls matched       {summary['matched_controls']} of {summary['controls']}")
    say(f"As precise as          {summary['weighted_sample_size']['pairs']:.1f} pairs")
    say(f"Total distance         {summary['total_distance']:.4f}")
    if caliper := spec["distance"]["caliper"]:
        # psmatch2 and teffects mean something else by caliper().
        units = "standard deviations of" if caliper["units"] == "sd" else "on"
        scale = "the score's logit" if caliper["scale"] == "logit" else "the score"
        rule = "barred" if caliper["hard"] else "penalized"
        say(f"Caliper                {caliper['width']:g} {units} {scale}; pairs outside {rule}")
    say(f"Baseline equivalence   {result['baseline_equivalence']['verdict'].replace('_', ' ')}")
    if clusters := result["clusters"]:
        say(f"Clusters               {clusters['treated']} treated, {clusters['controls']} control")
    if paired := result["cluster_match"]:
        sets = (f"{each['treated']} ({', '.join(each['controls'])})" for each in paired["sets"])
        _paragraph(f"Treated clusters, and their controls: {'; '.join(sets)}.")
        _table(
            ["Mean of a cluster", "SD before", "SD after"],
            [
                [r["covariate"], r["before"]["std_diff"], r["after"]["std_diff"]]
                for r in paired["balance"]
            ],
        )
    _table(
        ["Balance", "Treated", "Control", "SD before", "SD after", "KS after"],
        [
            [
                row["covariate"],
                row["after"]["mean_treated"],
                row["after"]["mean_control"],
                row["before"]["std_diff"],
                row["after"]["std_diff"],
                row["after"]["ks_distance"],
            ]
            for row in [*result["balance"], result["propensity"]["balance"]]
        ],
    )
    say("Means are after matching. SD: standardized difference. KS: Kolmogorov-Smirnov.")
    if imputation := result.get("imputation"):  # an arm's match has no such field
        keys = ("covariate", "mean_std_diff", "worst_std_diff", "worst_draw")
        lines = [[*map(row.get, keys)] for row in imputation["balance"]]
        _table(["Over the imputations", "Mean SD", "Worst SD", "Worst in"], lines)
    if terms := result["beyond_means"]:
        _table(
            ["Largest squares and products", "SD before", "SD after"],
            [[row["term"], row["before"], row["after"]] for row in terms],
        )
    if panel := result["panel"]:
        _table(
            ["Cohort", "Treated", "matched", "Controls", "matched", "Largest SD"],
            [[str(each["cohort"]), *map(each.get, _COHORT)] for each in panel["cohorts"]],
        )
        _paragraph(panel["controls_reason"])
    if result["auto"]:
        _paragraph(respell(" ".join(result["auto"]["reasons"])))


def _show_plan(plan: dict[str, Any]) -> None:
    parts = [f"{part} {', '.join(plan[part])}" for part in (*_ROLES, "subgroups") if plan.get(part)]
    if survival := plan["survival"]:
        horizon = f" by {survival['horizon']:g}" if survival["horizon"] else ""
        parts.append(f"event {survival['event']}{horizon}")
    text = f"Plan: {'; '.join(parts)}."
    if plan["not_in_data"]:
        text += f" Not in the data yet: {', '.join(plan['not_in_data'])}."
    _paragraph(text)


def return_match(job: str, result: dict[str, Any]) -> None:
    """Fill r() with a match's figures."""
    summary = result["summary"]
    SFIToolkit.rclear()
    Macro.setGlobal("r(job)", job)
    Macro.setGlobal("r(method)", summary["method"])
    Macro.setGlobal("r(equivalence)", result["baseline_equivalence"]["verdict"])
    Scalar.setValue("r(N)", summary["treated"] + summary["controls"])
    for name in _SUMMARY:
        Scalar.setValue(f"r({name})", number(summary[name]))
    Scalar.setValue("r(detectable_effect)", number(result["power"]["detectable_effect"]))
    for name, size in summary["weighted_sample_size"].items():
        Scalar.setValue(f"r(weighted_{name})", size)
    columns = [(moment, measure) for moment in ("before", "after") for measure in _BALANCE]
    columns += [("before", "ks_distance"), ("after", "ks_distance")]
    _matrix(
        "balance",
        [f"{moment}_{measure}" for moment, measure in columns],
        [
            (_by_arm(match, row["covariate"]), [row[m][measure] for m, measure in columns])
            for match in _matches(result)
            for row in match["balance"]
        ],
    )
    _matrix(
        "strata",
        _STRATA,
        [
            (_by_arm(match, f"stratum{row['stratum']}"), [row[key] for key in _STRATA])
            for match in _matches(result)
            for row in match["strata"]
        ],
    )
    cohorts = (result["panel"] or {}).get("cohorts", [])
    arms = (result["arms"] or {}).get("matches", [])
    imputations = (result["imputation"] or {}).get("draws", [])
    _further_matrices(
        cohorts=[(f"cohort{each['cohort']}", _only(each, _COHORT)) for each in cohorts],
        arms=[(_by_arm(each, ""), _only(each["summary"], _COHORT)) for each in arms],
        draws=[(f"draw{each['draw']}", _only(each, _IMPUTATION)) for each in imputations],
    )


def _only(figures: dict[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    return {key: figures.get(key) for key in keys}


def _further_matrices(**matrices: list[tuple[str, dict[str, Any]]]) -> None:
    """Those with rows, for the ado-file to return."""
    filled = {local: rows for local, rows in matrices.items() if rows}
    Macro.setLocal("further_matrices", " ".join(filled))
    for local, rows in filled.items():
        _matrix(local, list(rows[0][1]), [(name, [*row.values()]) for name, row in rows])


def real_outcomes(result: dict[str, Any]) -> list[dict[str, Any]]:
    """The outcomes that are not placebos."""
    return [outcome for outcome in result["outcomes"] if not outcome["placebo"]]


def show_effects(result: dict[str, Any], planned: bool) -> None:
    """Print an analysis. A `planned` one has a table for each role of outcome."""
    outcomes = real_outcomes(result)
    rows = [row for row in result["estimates"] if row["role"] != "placebo"]
    beside_rows = list(dict.fromkeys(row["caution"] for row in rows if row["caution"]))
    if outcomes:
        say()
        arms = result["arms"]
        about = f"against arm {arms['control']}" if arms else f"on {_WHOM[result['estimand']]}"
        say(f"Effects {about}. * marks the estimates to report.")
        if arms:
            _show_arms(arms)
        if imputation := result["imputation"]:
            say(f"Pooled over {len(imputation['draws'])} imputations.")
        _warn([{"message": message} for message in beside_rows])
        _show_estimates(rows, result["confidence_level"], planned)
        _show_estimates(_contrasts(result), result["confidence_level"], False, "contrast")
        for outcome in outcomes:
            _show_survival(outcome)
            _show_event_times(result, outcome)
            _show_details(result, outcome)
        _show_sensitivity(outcomes)
    if placebos := [o for o in result["outcomes"] if o["placebo"]]:
        _paragraph("Placebo checks")
        for each in placebos:
            whose = "" if each.get("arm") is None else f"Arm {each['arm']}: "
            _paragraph(whose + each["placebo"]["message"])
    _warn(result["warnings"])
    _warn_of_outcomes(result["outcomes"], beside_rows)


def _contrasts(result: dict[str, Any]) -> list[dict[str, Any]]:
    """By the recommended estimators, on every scale."""
    rows = [row for row in result["contrasts"] if row["role"] != "placebo"]
    reported = {(_subject(row), row["estimator"]) for row in rows if row["recommended"]}
    return [row for row in rows if (_subject(row), row["estimator"]) in reported]


def _show_survival(outcome: dict[str, Any]) -> None:
    if not (survival := outcome["survival"]):
        return
    figures = ("events", "risk", "restricted_mean")
    _table(
        [_subject(outcome), "Events", "Risk", "Rest. mean"],
        [[group, *map(survival[group].get, figures)] for group in ("treated", "control")],
    )
    event = f'The event is that {survival["event"]} is "{survival["event_value"]}".'
    _paragraph(f"{event} {survival['horizon_reason']}")


def _show_estimates(
    rows: list[dict[str, Any]], level: float, planned: bool, noun: str = "effect"
) -> None:
    rows = [row for row in rows if row["time"] is None]
    rows = [row for row in rows if row["subgroup"] is None or row["recommended"]]
    recommended = [row["estimator"] for row in rows if row["recommended"]]
    several = len({row["by"] for row in rows} - {None}) > 1
    for estimator in dict.fromkeys(recommended + [row["estimator"] for row in rows]):
        title = f"{estimator.replace('_', ' ').capitalize()} {noun}"
        if estimator == "effect":
            title = "Matched difference"
        own = [row for row in rows if row["estimator"] == estimator]
        tables = {title: own}
        if planned and estimator in recommended:
            tables = {f"{title}: {role}": [r for r in own if r["role"] == role] for role in _ROLES}
        for heading, shown in tables.items():
            header = [heading, "Estimate", "Std. err.", f"[{100 * level:g}%", "interval]", "p"]
            lines = [[_name_of(row, several), *_figures_shown(row)] for row in shown]
            for key, column in (("p_adjusted", "Adj. p"), ("missing_information", "Miss. info")):
                if any(row.get(key) is not None for row in shown):
                    header.append(column)
                    lines = [[*lines[i], row[key]] for i, row in enumerate(shown)]
            if lines:
                _table(header, lines)


def _show_event_times(result: dict[str, Any], outcome: dict[str, Any]) -> None:
    if not outcome["over_time"]:
        return
    level = f"[{100 * result['confidence_level']:g}%"
    lines = [
        [f"{row['time']:g}" + (" (matched on)" if row["matched_on"] else ""), *_figures_shown(row)]
        for row in _event_rows(result, outcome)
    ]
    title = f"{outcome['outcome']} by event time"
    _table([title, "Estimate", "Std. err.", level, "interval]", "p"], lines)
    say("Time 0 is the first treated period.")
    _paragraph(outcome["over_time"]["message"])


def _event_rows(result: dict[str, Any], outcome: dict[str, Any]) -> list[dict[str, Any]]:
    wanted = {"outcome": outcome["outcome"], "subgroup": None, "recommended": True}
    rows = [row for row in result["estimates"] if wanted.items() <= row.items()]
    return [row for row in rows if row["time"] is not None]


def _warn_of_outcomes(outcomes: list[dict[str, Any]], said: list[str]) -> None:
    """Each warning once, with the outcomes that it is about if there are several."""
    about: dict[str, list[str]] = {}
    for outcome in outcomes:
        for message in dict.fromkeys(warning["message"] for warning in outcome["warnings"]):
            about.setdefault(message, []).append(_subject(outcome))
    for message, names in about.items():
        if message not in said:
            separator = ", " if outcomes[0]["arm"] is None else "; "
            whose = f" ({separator.join(names)})" if len(outcomes) > 1 else ""
            _paragraph(f"Warning{whose}: {respell(message)}")


def _show_sensitivity(outcomes: list[dict[str, Any]]) -> None:
    lines = [
        [
            _subject(o),
            "withheld" if _withheld(o) else _gamma(o),
            o["sets"],
            o["attrition"]["sets_lost"],
        ]
        for o in outcomes
        if _has_bounds(o)
    ]
    if lines:
        _table(["Sensitivity", "Gamma", "Sets used", "Sets lost"], lines)
        say("Gamma is where two-sided significance is lost (Huber's M); . if never significant.")
    for outcome in filter(_withheld, outcomes):
        _paragraph(f"{_subject(outcome)}: {_withheld(outcome)}")
    for outcome in outcomes:
        if words := outcome["gamma_in_words"]:
            _paragraph(f"{_subject(outcome)}, by the mean: {words}")


def _figures_shown(row: dict[str, Any]) -> list[Any]:
    figures = {key: row[key] for key in _ESTIMATE[:5]}
    # JSON has no infinity: a ratio with a lower bound alone has none above.
    if row["lower"] is not None:
        figures.update({key: "infinite" for key in ("estimate", "upper") if row[key] is None})
    return list(figures.values())


def _name_of(row: dict[str, Any], with_column: bool) -> str:
    parts = [_subject(row)]
    if row["level"] is not None:
        column = f"{row['by']}=" if with_column else ""
        parts.append(f"subgroup {column}{row['level']}")
    if row["scale"] != "difference":
        parts.append(row["scale"].replace("_", " "))
    return ", ".join(parts) + (" *" if row["recommended"] else "")


def _show_details(result: dict[str, Any], outcome: dict[str, Any]) -> None:
    name = _subject(outcome)
    if (event := outcome["event_value"]) is not None:
        _paragraph(f'{name} is the share with the value "{event}".')
    if unit := outcome["unit"]:
        _paragraph(f"{name} is in {unit}.")
    if better := outcome["better"]:
        _paragraph(f"{name} is better if {better}.")
    for subgroups in _splits(outcome):
        _table(
            [f"Balance for {name}, by {subgroups['by']}", "Largest SD"],
            [[each["level"], each["max_abs_std_diff"]] for each in subgroups["levels"]],
        )
        rows = _subgroup_rows(result, outcome, subgroups["by"])
        p_value = next((row["interaction_p_value"] for row in rows), None)
        if p_value is not None:
            say(f"Test that the effects are equal: p = {p_value:.3f}")
    if clusters := outcome["clusters"]:
        _paragraph(
            f"Errors of {name} allow for {clusters['column']}: {clusters['treated']} treated and "
            f"{clusters['controls']} control clusters, intraclass correlation "
            f"{_cell(outcome['intraclass_correlation']).strip()}"
        )


def _splits(outcome: dict[str, Any]) -> list[dict[str, Any]]:
    return list(filter(None, [outcome["subgroups"], *outcome["further_subgroups"]]))


def _subgroup_rows(
    result: dict[str, Any], outcome: dict[str, Any], by: str
) -> list[dict[str, Any]]:
    """The recommended ones. If this is the first column, the whole sample's comes first."""
    wanted = {"outcome": outcome["outcome"], "by": by, "time": None, "recommended": True}
    wanted["arm"] = outcome["arm"]
    return [row for row in result["estimates"] if wanted.items() <= row.items()]


def _row(result: dict[str, Any], outcome: dict[str, Any], **wanted: Any) -> dict[str, Any]:
    """The outcome's first such row: of the whole sample and, in a panel, the average."""
    wanted = {"outcome": outcome["outcome"], "subgroup": None, "time": None, **wanted}
    wanted["arm"] = outcome["arm"]
    return next((row for row in result["estimates"] if wanted.items() <= row.items()), {})


def return_effects(result: dict[str, Any]) -> None:
    """Fill r() with an analysis's figures."""
    SFIToolkit.rclear()
    _return_rows(result["estimates"])
    checks = [(o["outcome"], o["placebo"]) for o in result["outcomes"] if o["placebo"]]
    failed = dict.fromkeys(name for name, check in checks if check["passed"] is False)
    Macro.setGlobal("r(placebos_failed)", " ".join(failed))
    outcomes = real_outcomes(result)
    if not outcomes:
        return
    figures = [(_stem(o), _figures_of(result, o)) for o in outcomes]
    first = figures[0][1]
    for name, value in first.items():
        Scalar.setValue(f"r({name})", number(value))
    Macro.setGlobal("r(event_value)", outcomes[0]["event_value"] or "")
    Macro.setGlobal("r(gamma_withheld)", _withheld(outcomes[0]))
    Macro.setGlobal("r(arm)", outcomes[0]["arm"] or "")
    Macro.setGlobal("r(scale)", _row(result, outcomes[0], recommended=True)["scale"])
    _matrix("effects", list(first), [(name, [*row.values()]) for name, row in figures])
    _further_matrices(contrasts=_named_rows(_contrasts(result)), curves=_curves(outcomes))
    subgroups = [each for outcome in outcomes for each in _subgroup_figures(result, outcome)]
    _matrix("subgroups", [*_ESTIMATE[:5], "max_abs_std_diff"], subgroups)
    bounds = []
    for outcome in outcomes:
        huber, mean = (outcome["sensitivity"][test]["bounds"] for test in ("huber", "mean"))
        for place, bound in enumerate(huber):
            values = [bound["gamma"], bound["p_value"], mean[place]["p_value"]]
            bounds.append((_stem(outcome), values))
    _matrix("sensitivity", ["gamma", "p_huber", "p_mean"], bounds)


def _stem(outcome: dict[str, Any]) -> str:
    """The name of its recommended estimate in a matrix."""
    return _by_arm(outcome, outcome["outcome"] + ("_rmst" if outcome["survival"] else ""))


def _curves(outcomes: list[dict[str, Any]]) -> list[tuple[str, dict[str, Any]]]:
    """Of the arm that is posted."""
    outcome = next((each for each in outcomes if each["survival"]), None)
    if outcome is None:
        return []
    survival = outcome["survival"]
    columns = {"time": survival["times"]}
    for group in ("treated", "control"):
        columns.update({f"{group}_{key}": survival[group][key] for key in _CURVE})
    places = range(len(survival["times"]))
    rows = [{name: values[place] for name, values in columns.items()} for place in places]
    return [(_by_arm(outcome, f"t{place + 1}"), row) for place, row in enumerate(rows)]


def _subgroup_figures(
    result: dict[str, Any], outcome: dict[str, Any]
) -> Iterator[tuple[str, list[Any]]]:
    """The rows of r(subgroups). With none, the whole sample is the one subgroup."""
    name, splits = _stem(outcome), _splits(outcome)
    if not splits:
        yield (
            f"{name}_all",
            [*map(_row(result, outcome, recommended=True).get, _ESTIMATE[:5]), None],
        )
    for split in splits:
        by = split["by"]
        rows = {row["level"]: row for row in _subgroup_rows(result, outcome, by)}
        stem = f"{name}_{by}" if len(splits) > 1 else name
        for each in split["levels"]:
            row = rows.get(each["level"], {})
            yield (
                f"{stem}_{each['level']}",
                [*map(row.get, _ESTIMATE[:5]), each["max_abs_std_diff"]],
            )


def _figures_of(result: dict[str, Any], outcome: dict[str, Any]) -> dict[str, Any]:
    """The columns of r(effects), in their order."""

    def estimate(estimator: str, prefix: str) -> dict[str, Any]:
        row = _row(result, outcome, estimator=estimator)
        return {prefix + key: row.get(key) for key in _ESTIMATE}

    figures = {**estimate("effect", ""), **estimate("adjusted", "adjusted_")}
    figures.update(gamma=_gamma(outcome), sets=outcome["sets"])
    figures.update(estimate("corrected", "corrected_"))
    recommended = _row(result, outcome, recommended=True)
    scales = ["risk_ratio", "odds_ratio"]
    if any(each["survival"] for each in real_outcomes(result)):
        figures["horizon"] = (outcome["survival"] or {}).get("horizon")
        scales += ["risk_difference", "hazard_ratio"]
    for scale in scales:
        row = _row(result, outcome, estimator=recommended["estimator"], scale=scale)
        figures[scale] = row.get("estimate")
        figures.update({f"{scale}_{end}": row.get(end) for end in ("lower", "upper")})
    figures["icc"] = outcome["intraclass_correlation"]
    figures["subgroups_p_value"] = recommended["interaction_p_value"]
    figures["p_adjusted"] = recommended["p_adjusted"]
    if result["imputation"]:
        figures["missing_information"] = recommended["missing_information"]
    if over_time := outcome["over_time"]:
        figures.update(estimate("unmatched", "unmatched_"))
        trend = over_time["earlier_trend"] or {}
        figures.update(
            trend_p_value=trend.get("p_value"), detectable_trend=trend.get("detectable_trend")
        )
    return figures


def _matrix_name(row: dict[str, Any], keys: Sequence[str]) -> str:
    """A name cannot hold a minus sign, so time -2 is m2."""
    if row["time"] is not None:
        row = dict(row, time=f"{row['time']:g}".replace("-", "m"))
    if row.get("timed"):
        row = dict(row, scale=_TIME_SCALES.get(row["scale"], row["scale"]))
    name = "_".join(str(row[key]) for key in keys if row[key] not in (None, "difference"))
    return _by_arm(row, name)


def _return_rows(rows: list[dict[str, Any]]) -> None:
    named = _named_rows(rows)
    _matrix("estimates", list(named[0][1]), [(name, [*row.values()]) for name, row in named])


def _named_rows(rows: list[dict[str, Any]]) -> list[tuple[str, dict[str, Any]]]:
    columns = [*_ESTIMATE, "df", "recommended", "p_adjusted", "role"]
    if any(row["time"] is not None for row in rows):
        columns += ["time", "matched_on"]
    if any(row.get("timed") for row in rows):
        columns.append("scale")
    if any(row["missing_information"] is not None for row in rows):
        columns.append("missing_information")
    scales = {scale: place + 1 for place, scale in enumerate(_TIME_SCALES)}
    named = []
    for row in rows:
        role = _ROLES.index(row["role"]) + 1
        numbered = dict(row, role=role, scale=scales.get(row["scale"]))
        named.append((_matrix_name(row, _KEYS), _only(numbered, columns)))
    return named


def _post_event_times(result: dict[str, Any], outcome: dict[str, Any]) -> None:
    events = _event_rows(result, outcome)
    Macro.setLocal("panel_matrices", "events cohorts" if events else "")
    if not events:
        return
    columns = ["time", *_ESTIMATE[:5], "df"]
    marked = [*columns, "matched_on"]
    named = [(f"time_{_matrix_name(row, ['time'])}", [*map(row.get, marked)]) for row in events]
    _matrix("events", marked, named)
    wanted = {"outcome": outcome["outcome"], "recommended": True}
    rows = [row for row in result["cohort_estimates"] if wanted.items() <= row.items()]
    named = [
        (f"cohort{_matrix_name(row, ['cohort', 'time'])}", [*map(row.get, columns)]) for row in rows
    ]
    _matrix("cohorts", columns, named)


def post_effect(result: dict[str, Any]) -> None:
    """What the ado-file posts in e(). Of one outcome, since no covariances are estimated."""
    outcomes = real_outcomes(result)
    if not outcomes:
        Macro.setLocal("posted", "")
        return
    outcome = outcomes[0]
    name = _by_arm(outcome, "RMST" if outcome["survival"] else result["estimand"].upper())
    name = SFIToolkit.strToName(name, True)
    found = _row(result, outcome, recommended=True)
    _matrix("b", [name], [("y1", [found["estimate"]])])
    posted = [Macro.getLocal("b")]
    if found["standard_error"] is not None:
        _matrix("V", [name], [(name, [found["standard_error"] ** 2])])
        posted.append(Macro.getLocal("V"))
    locals_ = {
        "posted": " ".join(posted),
        "depvar": outcome["outcome"],
        "N": sum(outcome["attrition"][arm]["analyzed"] for arm in ("treated", "controls")),
        "df": found["df"] or ".",
        "estimator": "matched" if found["estimator"] == "effect" else found["estimator"],
        "scale": found["scale"],
    }
    # Stata would rebuild these from e(V), which is wrong for a rare event.
    for local, figure in (("lower", "lower"), ("upper", "upper"), ("p", "p_value")):
        locals_[local] = "." if found[figure] is None else found[figure]
    for local, value in locals_.items():
        Macro.setLocal(local, str(value))
    _post_event_times(result, outcome)
    if len(outcomes) > 1:
        say(f"(e(b) and e(V) are those of {_subject(outcome)}; r(effects) has every outcome)")


def number(value: float | None) -> float:
    """A figure as Stata stores it, with its missing value for null."""
    return Missing.getValue() if value is None else float(value)


def _gamma(outcome: dict[str, Any]) -> Any:
    return outcome["sensitivity"]["huber"]["critical_gamma_two_sided"]


def _has_bounds(outcome: dict[str, Any]) -> bool:
    return not (_withheld(outcome) and outcome["sensitivity"]["mean"]["withheld"])


def _withheld(outcome: dict[str, Any]) -> str:
    return outcome["sensitivity"]["huber"]["withheld"] or ""


def _matrix(local: str, columns: Sequence[str], rows: Sequence[tuple[str, list[Any]]]) -> None:
    """Fill the temporary matrix whose name the ado-file keeps in `local`."""
    most = int(Scalar.getValue("c(max_matdim)"))
    if len(rows) > most:
        say(f"(matrix {local} has the first {most} of {len(rows)} rows, which is Stata's limit)")
        rows = rows[:most]
    name = Macro.getLocal(local)
    Matrix.store(name, [[number(value) for value in values] for _, values in rows])
    Matrix.setRowNames(name, _unique_names([label for label, _ in rows]))
    Matrix.setColNames(name, list(columns))


def _unique_names(labels: list[str]) -> list[str]:
    """Labels can give one name, by their signs or their length. Later ones end in _2, _3, ..."""
    wanted = [SFIToolkit.strToName(label, True) for label in labels]
    taken = set(wanted)
    given: dict[str, None] = {}
    for stem in wanted:
        name, count = stem, 1
        while name in given or (count > 1 and name in taken):
            count += 1
            name = f"{stem[: 31 - len(str(count))]}_{count}"
        given[name] = None
    return list(given)


def _table(header: list[str], rows: list[list[Any]]) -> None:
    width = max(len(row[0]) for row in [header, *rows])
    lines = [row[0].ljust(width) + "".join(map(_cell, row[1:])) for row in [header, *rows]]
    for line in ["", lines[0], "-" * len(lines[0]), *lines[1:]]:
        say(line)


def _cell(value: Any) -> str:
    text = "." if value is None else f"{value:.3f}" if isinstance(value, float) else str(value)
    text = "0.000" if text == "-0.000" else text
    return f" {text:>10}"


def _warn(warnings: list[dict[str, str]]) -> None:
    for warning in warnings:
        _paragraph(f"Warning: {respell(warning['message'])}")


def _paragraph(text: str) -> None:
    for line in ["", *textwrap.wrap(text, 78)]:
        say(line)
