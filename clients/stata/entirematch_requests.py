"""From the options that were typed to the service's requests. Internal to the Stata commands."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import entirematch_time_to_event as time_to_event
from entirematch_http import Service
from entirematch_messages import NO_OBSERVATIONS, TOO_FEW_VARIABLES, VARLIST_REQUIRED, Failure, say
from entirematch_options import (
    given,
    limits_in,
    local,
    merged,
    number_in,
    pairs_in,
    pass_on,
    words_in,
)
from entirematch_units import Match
from entirematch_variables import (
    LONGEST_LABEL,
    ROLES,
    Table,
    check_none_is_gone,
    columns_in_match,
    other_columns,
    values_of,
)
from entirematch_varlists import Factor, names_of, planned_names, terms_of, variable_names

# Sent if they are there, so that the service can ask about imputations that were not named.
_OF_IMPUTATIONS = ("_mi_m", "_mj", "Imputation_", "_Imputation_")

# The ado-file declares these only so that they can be abbreviated.
_ABBREVIATED = (
    "method", "ratio", "mincontrols", "maxcontrols", "maxtreated", "totalcontrols",
    "commonsupport", "standardize",
)  # fmt: skip


def job_request(service: Service) -> tuple[dict[str, Any], Table]:
    """The request for a match, and the table that it carries."""
    treatment, covariates = _treatment_and_covariates()
    table = Table(_sample(treatment))
    spec = _spec(table, treatment, covariates)
    spec.update(_no_clusters())
    spec.update(given(plan=_plan()))
    typed = [f"{name}({local(name)})" for name in _ABBREVIATED if local(name)]
    for name in pass_on(" ".join([*typed, local("options")]).strip(), spec, service, "job"):
        table.add(name)
    plan = spec.get("plan") or {}
    table.add_outcomes(plan)
    table.add_levels(time_to_event.events_in(plan, {}))
    table.add_levels([*plan.get("subgroups", []), *_OF_IMPUTATIONS])
    categorical = list(dict.fromkeys([*table.categorical, *spec.get("categorical", [])]))
    labels = {"columns": table.labels(), **_descriptions()}
    spec = merged({"labels": labels, "reading": table.reading()}, spec)
    spec.update(categorical=categorical, data=table.columns)
    has_repeats = bool(spec.keys() & {"panel", "imputation"})
    if "cluster" not in spec and ("id" in spec or not has_repeats):
        ids = spec["id"] if has_repeats else None
        spec.update(given(other_columns=other_columns(table, treatment or local("start"), ids)))
    return spec, table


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


def _sample(treatment: str) -> list[int]:
    """As in Stata's own estimators, observations without a treatment are left out."""
    chosen = [i for i, used in enumerate(values_of(local("touse"))) if used]
    arms = values_of(treatment) if treatment else []
    observations = [i for i in chosen if not treatment or arms[i] not in (None, "")]
    if local("imputation") and local("id"):  # the original shows whose treatment was imputed
        ids = values_of(local("id"))
        assigned = {ids[i] for i in observations}
        observations = [i for i in chosen if ids[i] in assigned]
    elif local("imputation"):  # units are known by their places, which must not shift
        observations = chosen
    if not observations:
        raise Failure("no observations", NO_OBSERVATIONS)
    if left_out := len(chosen) - len(observations):
        say(f"({left_out} observations with missing {treatment} left out)")
    return observations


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
        earlier=number_in("earlier"),
        controls=local("controls").replace("notyet", "not_yet"),
        anticipation=number_in("anticipation"),
        history={
            name: periods
            for varlist, periods in limits_in("history")
            for name in table.add_measures(varlist)
        },
    )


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


def _plan() -> dict[str, Any]:
    names = {part: planned_names(local(part), part) for part in (*ROLES, "subgroups")}
    follow_up = time_to_event.options()
    if follow_up and not any(names.values()):
        raise Failure("option event() is part of a plan; name its time in primary() or secondary()")
    return given(**names, **follow_up, multiplicity=local("multiplicity"), estimator=_estimator())


def analysis_request(table: Table, matched: Match, service: Service) -> dict[str, Any]:
    """The request for an analysis, whose variables are added to the table."""
    plan = matched.result["plan"] or {}
    outcomes = _add_outcomes(table, plan)
    time_to_event.tell_event_from_value(table, outcomes)
    request = given(
        id=matched.id,
        row_numbers=not matched.spec["id"],
        outcomes=local("varlist") and outcomes,
        **time_to_event.options(),
        confidence_level=(number_in("level") or 95) / 100,
        gammas=[float(gamma) for gamma in local("gammas").split()],
        alternative=local("alternative"),
        cluster=_clusters(table),
        by=local("by") and table.add(local("by"), labelled=True),
        **_descriptions(),
    )
    request.update(_no_clusters())
    yes_no = outcomes + time_to_event.events_in(request, plan)
    request.update(given(event_value=_event_value(yes_no)))
    if adjust := local("adjust"):
        request["adjust_for"] = [] if adjust == "none" else columns_in_match(adjust, matched.spec)
    for name in pass_on(local("options"), request, service, "analysis"):
        table.add(name)
    table.add_levels(time_to_event.events_in(request, plan))
    labels = {**table.labels(), **request.get("labels", {})}
    _keep_to_sample(table, outcomes, labels)
    if request.get("job_id_column"):
        raise Failure(f"{matched.prefix}row ties the data to the match; leave out jobidcolumn()")
    reading = merged(table.reading(), request.get("reading", {}))
    return dict(request, labels=labels, reading=reading, data=table.columns)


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
        table.add_levels(plan["subgroups"])
    return outcomes


def _keep_to_sample(table: Table, outcomes: list[str], labels: dict[str, str]) -> None:
    """Make the outcomes missing outside `if` and `in`."""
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


def _event_value(outcomes: list[str]) -> Any:
    """One value, or pairs of an outcome and its value."""
    words = words_in("eventvalue")
    if len(words) % 2 or not set(words[::2]) <= set(outcomes):
        return " ".join(words)
    return pairs_in("eventvalue")


def report_request(service: Service) -> dict[str, Any]:
    """The request for a report."""
    request = given(
        audience=local("audience"),
        estimator=_estimator(),
        sections=local("sections").split(),
        omit=local("omit").split(),
        title=local("title"),
        labels=given(
            treatment=local("treatmentlabel"),
            treated=local("treatedlabel"),
            control=local("controllabel"),
            columns=pairs_in("labels", "a variable"),
            arms=pairs_in("arms", "an arm"),
            events=pairs_in("events"),
            **_descriptions(),
        ),
    )
    pass_on(local("options"), request, service, "report")
    return request


def _estimator() -> str:
    """e(estimator) calls the matched difference matched, so that is taken too."""
    return "effect" if local("estimator") == "matched" else local("estimator")


def _descriptions() -> dict[str, Any]:
    """The outcomes' units and better directions."""
    return given(units=pairs_in("units"), better=pairs_in("better"))


def _clusters(table: Table) -> list[str]:
    varlist = "" if _no_clusters() else local("cluster")
    return [table.add(name) for name in names_of(varlist, "cluster")] if varlist else []


def _no_clusters() -> dict[str, list[str]]:
    """What cluster(none) adds to a request, unless a variable has that name."""
    declines = local("cluster") == "none" and "none" not in variable_names()
    return {"cluster": []} if declines else {}
