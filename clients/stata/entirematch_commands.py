"""The work behind entirematch.ado and entirematch_effects.ado. Internal to them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import entirematch_files as files
import entirematch_output as output
from entirematch_http import Service
from entirematch_messages import (
    ALREADY_DEFINED,
    BREAK,
    NO_OBSERVATIONS,
    NO_RESULTS,
    TOO_FEW_VARIABLES,
    VARIABLE_NOT_FOUND,
    VARLIST_REQUIRED,
    Failure,
    say,
    say_error,
)
from entirematch_options import given, limits_in, local, number_in, pass_on, words_in
from entirematch_units import (
    Match,
    analyzed_in_panel,
    analyzed_in_sets,
    check_not_wide,
    chosen_arm,
    imputed_id,
    members_of,
)
from entirematch_variables import (
    LONGEST_LABEL,
    ROLES,
    Table,
    as_utf8,
    check_none_is_gone,
    columns_in_match,
    other_columns,
    values_of,
)
from entirematch_varlists import Factor, names_of, planned_names, terms_of, variable_names
from sfi import Characteristic, Data, Macro

_PANEL_OPTIONS = ("start", "followup", "controls", "anticipation", "history", "plot")

# The ado-file declares these only so that they can be abbreviated.
_ABBREVIATED = (
    "method", "ratio", "mincontrols", "maxcontrols", "maxtreated", "totalcontrols",
    "commonsupport", "standardize",
)  # fmt: skip

_NEW_VARIABLES = {**files.UNIT_VARIABLES, "stratum": ("stratum", "Stratum of the match")}


@contextmanager
def _setting_rc() -> Iterator[None]:
    try:
        with as_utf8("the command"):
            yield
    except KeyboardInterrupt:
        Macro.setLocal("rc", str(BREAK))
    except Failure as failure:
        say_error(str(failure))
        Macro.setLocal("rc", str(failure.rc))
    else:
        Macro.setLocal("rc", "0")


@_setting_rc()
def match() -> None:
    """Run `entirematch`: match the sample, and store each observation's set and weight."""
    prefix = local("prefix") or "em_"
    replaced = _variables_to_replace(prefix)
    target = files.checked_report(local("report"), bool(local("replace")), local("audience"))
    for option in filter(local, _PANEL_OPTIONS):
        if not local("time"):
            raise Failure(f"option {option}() is for a panel, and needs time()")
    if local("saving") and not any(map(local, ("time", "control", "imputation"))):
        raise Failure("option saving() needs time(), control() or imputation()")
    if local("imputation") and not local("id"):
        Macro.setLocal("id", imputed_id())
    plot, saving = _plot_file(), _saving_file(prefix, replaced)
    treatment, covariates = _treatment_and_covariates()
    table = Table(_sample(treatment))
    spec = _spec(table, treatment, covariates)
    plan = _plan()
    spec.update(given(plan=plan))
    service = Service(local("url"))
    typed = [f"{name}({local(name)})" for name in _ABBREVIATED if local(name)]
    pass_on(" ".join([*typed, local("options")]).strip(), spec, table, service, "job")
    table.add_outcomes(plan)
    table.add_events(plan.get("survival"))
    table.add_subgroups(plan)
    spec.update(categorical=table.categorical, data=table.columns)
    spec.setdefault("labels", {}).setdefault("columns", table.labels())
    spec["labels"].update(_descriptions())
    spec["reading"] = {**table.reading(), **spec.get("reading", {})}
    # The counts that warn of clusters are of two groups, with one observation a unit.
    is_plain = not spec.keys() & {"cluster", "panel", "imputation"}
    if is_plain and len(set(table.columns[treatment])) <= 2:
        spec.update(given(other_columns=other_columns(table, treatment)))
    try:
        job = service.post("/v1/jobs", spec)["id"]
    except Failure as failure:
        if len(table.observations) < Data.getObsTotal() and re.search(r"rows? \d", str(failure)):
            raise Failure(f"{failure}\nRows are counted within the sample.", failure.rc) from None
        raise
    with service.undone_on_break("POST", f"/v1/jobs/{job}/cancel", f"Cancelled job {job}."):
        say(f"Job {job} at {service.url}")
        finished = service.wait(f"/v1/jobs/{job}")
    matched = Match(service, job, prefix, local("id"))
    result, units = matched.result, matched.units
    if target:
        files.save_report(service, job, target, local("audience"))
    if plot:
        files.save_plot(service, job, plot, "starts")
    numbers = list(range(1, len(table.observations) + 1))
    table.columns.setdefault(matched.id, numbers)
    members = list(enumerate(units)) if matched.is_plain else members_of(table, matched)
    if saving:
        if result["panel"]:
            content = files.panel_dta(table, result, units, prefix)
        else:
            content = files.stacked_dta(members, prefix, Data.getVarType(treatment)[:3] == "str")
        files.write("saving", saving, content, "Matched data")

    # The data change only now, when nothing more can be refused.
    for name in replaced:
        Data.dropVar(name)
    # Where a unit has several places in the match, no one set or weight is an observation's.
    is_row_for_row = len(dict(members)) == len(units)
    if is_row_for_row:
        _store_units(prefix, [table.observations[place] for place, _ in members], units)
    _store(prefix + "row", "Row number in the match", table.observations, numbers)
    if not matched.is_plain:
        keys = matched.keys(table.observations)
        _store(prefix + "key", "Unit in the match", table.observations, keys)
    holder = prefix + ("set" if is_row_for_row else "row")
    Characteristic.setVariableChar(holder, "entirematch_job", job)
    Characteristic.setVariableChar(holder, "entirematch_url", service.url)
    output.show_match(result)
    output.show_expiry(finished)
    output.return_match(job, result)


def _treatment_and_covariates() -> tuple[str, Sequence[Sequence[Factor]]]:
    """start() stands for the treatment, and history() for the covariates."""
    varlist, start = local("varlist"), local("start")
    terms = terms_of(varlist) if varlist else []
    if len(terms) < (not start) + (not local("history")):
        if not terms:
            raise Failure("varlist required", VARLIST_REQUIRED)
        raise Failure("too few variables specified", TOO_FEW_VARIABLES)
    if start:
        return "", [term for term in terms if [factor.name for factor in term] != [start]]
    if len(terms[0]) > 1 or "#" in varlist.split()[0]:
        raise Failure("the treatment must be one variable, not an interaction")
    return terms[0][0].name, terms[1:]


def _plot_file() -> Path | None:
    return files.checked_file("plot", local("plot"), bool(local("replace")), ".png", ".svg")


def _saving_file(prefix: str, replaced: list[str]) -> Path | None:
    path = files.checked_file("saving", local("saving"), bool(local("replace")), ".dta")
    # joinby would keep such a variable, and drop the match's without a word.
    saved = files.saved_names(prefix, bool(local("time")))
    taken = set(saved) & set(variable_names()) - set(replaced)
    if path and taken:
        message = f"variable {min(taken)} already defined; drop it, or specify another prefix()"
        raise Failure(message, ALREADY_DEFINED)
    return path


def _spec(table: Table, treatment: str, covariates: Sequence[Sequence[Factor]]) -> dict[str, Any]:
    def terms(option: str) -> list[str]:
        return table.add_terms(terms_of(local(option)))

    def levels(varlist: str) -> list[str]:
        names = [factor.name for term in terms_of(varlist) for factor in term]
        return [table.add(name, labelled=True) for name in dict.fromkeys(names)]

    # First, so that it is the covariates that keep their variables' names.
    matched_on, reported = table.add_terms(covariates), terms("diagnostics")
    required = table.add_measures(local("required"))
    return given(
        name=local("name"),
        id=local("id") and table.add(local("id")),
        treatment=treatment and table.add(treatment, labelled=True),
        panel=local("time") and _panel(table),
        treated_value=local("treatedvalue"),
        control_value=local("control"),
        population_arm=local("population"),
        imputation=local("imputation") and table.add(local("imputation")),
        covariates=matched_on,
        cluster=_clusters(table),
        weights=local("sweights") and table.add_number(local("sweights")),
        estimand=local("estimand").lower(),
        propensity=given(
            column=local("pscore") and table.add_number(local("pscore")),
            covariates=terms("psvars"),
            model=local("psmodel"),
        ),
        distance=_distance(table),
        design=given(
            fine_balance=list(filter(None, map(levels, local("finebalance").split("|")))),
            exact=levels(local("exact")),
            balance_target=_target(table),
            match_clusters=given(
                ratio=number_in("matchclusters"),
                covariates=terms("clustervars"),
                members=local("members"),
            ),
        ),
        diagnostics=given(covariates=reported, required_measures=required),
    )


def _panel(table: Table) -> dict[str, Any]:
    table.add_periods(local("time"), local("start"))
    return given(
        time=local("time"),
        start=local("start"),
        follow_up=number_in("followup"),
        controls=local("controls").replace("notyet", "not_yet"),
        anticipation=number_in("anticipation"),
        history={
            name: periods
            for varlist, periods in limits_in("history")
            for name in table.add_measures(varlist)
        },
    )


def _plan() -> dict[str, Any]:
    lists = (*ROLES, "subgroups")
    names = {part: planned_names(local(part), part) for part in lists}
    survival = _survival()
    if survival and not any(names.values()):
        raise Failure("option event() is part of a plan; name its time in primary() or secondary()")
    return given(**names, multiplicity=local("multiplicity"), survival=survival)


def _survival() -> dict[str, Any]:
    survival = given(event=local("event"), horizon=number_in("horizon"), time=local("duration"))
    if survival and "event" not in survival:
        raise Failure("options horizon() and duration() need event()")
    return survival


def _tell_event_from_value(table: Table, outcomes: list[str]) -> None:
    """Where event() names no other variable, it is short for eventvalue()."""
    event = local("event")
    if not event or (event in variable_names() and outcomes != [event]):
        return
    has_yes_no = any(len(set(table.columns[name]) - {None, ""}) <= 2 for name in outcomes)
    if not has_yes_no or any(map(local, ("eventvalue", "horizon", "duration"))):
        raise Failure(f"event(): {event} is not a variable of events", VARIABLE_NOT_FOUND)
    Macro.setLocal("eventvalue", event)
    Macro.setLocal("event", "")


def _descriptions() -> dict[str, Any]:
    """The outcomes' units and better directions."""
    found = {}
    for option in ("units", "better"):
        words = words_in(option)
        if len(words) % 2:
            raise Failure(f"option {option}() takes pairs of an outcome and a word or quoted text")
        found[option] = {words[i]: words[i + 1] for i in range(0, len(words), 2)}
    return given(**found)


def _clusters(table: Table) -> list[str]:
    varlist = local("cluster")
    return [table.add(name) for name in names_of(varlist, "cluster")] if varlist else []


def _target(table: Table) -> Any:
    target = local("balancetarget")
    if target == "wwc":
        return target
    if " " not in target:
        return number_in("balancetarget")
    limits = limits_in("balancetarget")
    return {name: limit for varlist, limit in limits for name in table.add_measures(varlist)}


def _distance(table: Table) -> dict[str, Any]:
    within = {
        table.add_number(name): limit
        for varlist, limit in limits_in("within")
        for name in names_of(varlist, "within")
    }
    distance = given(metric=local("metric"), within=within)
    caliper = given(
        scale=local("logitcaliper") and "logit",
        units=local("scorecaliper") and "score",
        hard=local("hardcaliper") and True,
    )
    if local("caliper") != "none":
        return given(**distance, caliper=given(width=number_in("caliper"), **caliper))
    if caliper:
        raise Failure(
            "caliper(none) may not be combined with hardcaliper, logitcaliper or scorecaliper"
        )
    return dict(distance, caliper=None)


@_setting_rc()
def effects() -> None:
    """Run `entirematch_effects`: analyze outcomes on the match that is in the data."""
    prefix = local("prefix") or "em_"
    memory = _memory(prefix)
    if not memory.get("job"):
        raise Failure(f"No match found in {prefix}set. Run entirematch first.", NO_RESULTS)
    # A dataset from someone else could name any URL, and must not be able to send the key there.
    service = Service(local("url"))
    if not local("url") and service.url != memory["url"]:
        raise Failure(f"This match was made at {memory['url']}. Say where it is with url().")
    target = files.checked_report(local("report"), bool(local("replace")), local("audience"))
    job = f"/v1/jobs/{memory['job']}"
    matched = Match(service, memory["job"], prefix, local("id"))
    table = matched.table()
    plan = matched.result["plan"] or {}
    panel = matched.spec["panel"]
    arms = matched.result["arms"]
    plot = _plot_file()
    arm = chosen_arm(local("arm"), arms)
    request = _effects_request(table, matched.id, service, plan)
    if matched.imputation:
        check_not_wide(table)
    if plot and not panel and not _survival_of(request, plan):
        raise Failure("option plot() is for a panel, or for the time to an event")
    if adjust := local("adjust"):
        request["adjust_for"] = [] if adjust == "none" else columns_in_match(adjust, matched.spec)
    analysis = f"{job}/effects/{service.post(f'{job}/effects', request)['id']}"
    with service.undone_on_break("DELETE", analysis, "Cancelled the analysis."):
        finished = service.wait(analysis)
    result = output.arranged(finished["result"], matched.result, arm)
    analyzed: set[int] = set()
    if real := output.real_outcomes(result):
        if panel:
            analyzed = analyzed_in_panel(table, matched.result, matched.units, real[0]["outcome"])
        else:
            analyzed = analyzed_in_sets(table, real[0], members_of(table, matched), arms)
        everyone = list(range(Data.getObsTotal()))
        Data.store(local("touse"), everyone, [int(i in analyzed) for i in everyone])
    if plot and panel:
        files.save_plot(service, memory["job"], plot, "events")
    elif plot:
        timed = next(each for each in result["outcomes"] if each["survival"])
        query = given(outcome=timed["outcome"], arm=timed["arm"])
        files.save_plot(service, memory["job"], plot, "survival", **query)
    if target:
        files.save_report(service, memory["job"], target, local("audience"))
    output.show_effects(result, planned=bool(plan))
    output.show_expiry(finished)
    output.post_effect(result)
    if panel:  # the service counts units, and e(N) is the observations in e(sample)
        Macro.setLocal("N", str(len(analyzed)))
    output.return_effects(result)


def _memory(prefix: str) -> dict[str, str]:
    """What the match left with its sets or, having none to store, with its row numbers."""
    for name in (f"{prefix}set", f"{prefix}row"):
        if name in variable_names() and Characteristic.getVariableChar(name, "entirematch_job"):
            keys = ("job", "url")
            return {key: Characteristic.getVariableChar(name, f"entirematch_{key}") for key in keys}
    return {}


def _add_outcomes(table: Table, plan: dict[str, Any]) -> list[str]:
    """Those of the varlist, or else of the plan, with the subgroups that are planned for them."""
    if varlist := local("varlist"):
        outcomes = [table.add_outcome(name) for name in names_of(varlist, "varlist")]
    elif plan:
        check_none_is_gone(plan)
        outcomes = table.add_outcomes(plan)
    else:
        raise Failure("varlist required, since the match has no plan", VARLIST_REQUIRED)
    if plan and set(outcomes) & {*plan["primary"], *plan["secondary"]}:
        table.add_subgroups(plan)
    return outcomes


def _effects_request(
    table: Table, id_name: str, service: Service, plan: dict[str, Any]
) -> dict[str, Any]:
    outcomes = _add_outcomes(table, plan)
    _tell_event_from_value(table, outcomes)
    survival = _survival()
    events = [each["event"] for each in (survival, plan.get("survival")) if each]
    request = given(
        id=id_name,
        outcomes=local("varlist") and outcomes,
        event_value=_event_value(outcomes + events),
        survival=survival,
        confidence_level=(number_in("level") or 95) / 100,
        gammas=[float(gamma) for gamma in local("gammas").split()],
        alternative=local("alternative"),
        cluster=_clusters(table),
        by=local("by") and table.add(local("by"), labelled=True),
        **_descriptions(),
    )
    pass_on(local("options"), request, table, service, "analysis")
    table.add_events(_survival_of(request, plan))
    labels = {**table.labels(), **request.get("labels", {})}
    chosen = values_of(local("touse"), table.observations)
    if not any(chosen):
        raise Failure("no observations", NO_OBSERVATIONS)
    if left_out := chosen.count(0):
        say(f"({left_out} observations outside the sample count as missing outcomes)")
        # The report shows this analysis, and must not pass it off as everyone's.
        sample = f"{local('if')} {local('in')}".strip()
        for name in outcomes:
            values = table.columns[name]
            table.columns[name] = [values[i] if used else None for i, used in enumerate(chosen)]
            labels[name] = f"{labels.get(name, name)}, {sample}"[:LONGEST_LABEL]
    reading = {**table.reading(), **request.get("reading", {})}
    return dict(request, labels=labels, reading=reading, data=table.columns)


def _survival_of(request: dict[str, Any], plan: dict[str, Any]) -> dict[str, Any] | None:
    """The request's own, or else the plan's if its time is among the outcomes."""
    planned = plan.get("survival")
    if planned and planned["time"] not in request.get("outcomes", [planned["time"]]):
        planned = None
    return request.get("survival") or planned


def _event_value(outcomes: list[str]) -> Any:
    """One value, or pairs of an outcome and its value."""
    words = words_in("eventvalue")
    if len(words) % 2 or not set(words[::2]) <= set(outcomes):
        return " ".join(words)
    return {words[i]: words[i + 1] for i in range(0, len(words), 2)}


def _sample(treatment: str) -> list[int]:
    """As in Stata's own estimators, observations without a treatment are left out."""
    chosen = [i for i, used in enumerate(values_of(local("touse"))) if used]
    arms = values_of(treatment) if treatment else []
    observations = [i for i in chosen if not treatment or arms[i] not in (None, "")]
    if local("imputation"):  # the original shows whose treatment was imputed
        ids, numbers = values_of(local("id")), values_of(local("imputation"))
        known, imputed = set(observations), {ids[i] for i in observations}
        observations = [i for i in chosen if i in known or (numbers[i] == 0 and ids[i] in imputed)]
    if not observations:
        raise Failure("no observations", NO_OBSERVATIONS)
    if left_out := len(chosen) - len(observations):
        say(f"({left_out} observations with missing {treatment} left out)")
    return observations


def _variables_to_replace(prefix: str) -> list[str]:
    names = [prefix + suffix for suffix in (*_NEW_VARIABLES, "row", "key")]
    if max(map(len, names)) > 32:
        raise Failure("prefix() is too long: variable names have at most 32 characters")
    existing = sorted(set(variable_names()).intersection(names))
    if existing and not local("replace"):
        message = f"variable {existing[0]} already defined; specify replace or another prefix()"
        raise Failure(message, ALREADY_DEFINED)
    return existing


def _store_units(prefix: str, observations: list[int], units: list[dict[str, Any]]) -> None:
    for suffix, (field, label) in _NEW_VARIABLES.items():
        _store(prefix + suffix, label, observations, [unit[field] for unit in units])


def _store(name: str, label: str, observations: list[int], values: Sequence[Any]) -> None:
    (Data.addVarDouble if name.endswith(("weight", "score", "key")) else Data.addVarLong)(name)
    Data.store(name, observations, [output.number(value) for value in values])
    Data.setVarLabel(name, label)
