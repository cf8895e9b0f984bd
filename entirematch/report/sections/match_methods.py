"""What the methods say of the match."""

from collections.abc import Iterator, Sequence
from itertools import chain

from entirematch.contract.documents import Document
from entirematch.contract.thresholds import IMBALANCED, SATISFIED_UP_TO
from entirematch.contract.wording import WHOM, counted, listed, was
from entirematch.report.checks.of_match import why_dropped
from entirematch.report.equivalence import JudgedSample, judged_samples
from entirematch.report.figures import fixed, percent
from entirematch.report.likeness import marks_missing
from entirematch.report.reported_job import ReportedJob
from entirematch.report.sections.balance import DEVIATIONS, omnibus_in_words

_MOST_NAMES = 20
_METRICS = {
    "rank_mahalanobis": "the squared rank-based Mahalanobis distance (Rosenbaum 2010)",
    "mahalanobis": "the squared Mahalanobis distance",
    "propensity": "the absolute difference in propensity score",
    "supplied": "a distance supplied with the data",
}


def design_name(job: ReportedJob) -> str:
    """Name the design with its main options."""
    design = job.design
    name = job.method.title_for(design)
    extras = [("near-fine balance", "fine_balance"), ("a balance target", "balance_target")]
    present = [words for words, key in extras if design[key]]
    if job.shares_controls and not job.method.always_shares:
        present.insert(0, "shared controls")
    if "priority" in job.method.allows:
        present.append(f"priority on {design['priority']}")
    return f"{name}, with {listed(present)}" if present else name


def match_methods(job: ReportedJob) -> dict[str, Iterator[str]]:
    """The sentences on each topic."""
    of_kinds = (each for reporter in job.reporters for each in reporter.match_methods(job))
    design = job.nouns.design or job.method.sentences(job.result)
    return {
        "The data": chain(_data(job), of_kinds),
        "Distance": chain(_score(job), distance_sentences(job)),
        "Matching": chain(
            _clusters(job),
            _support(job),
            design,
            _sharing(job),
            _shortfalls(job),
            _fine_balance(job),
            _target(job),
        ),
        "The matched sample": _sample(job),
        "Balance": chain(_balance(job), _equivalence(job)),
    }


def _names(columns: Sequence[str]) -> str:
    return listed(columns, _MOST_NAMES)


def _clusters(job: ReportedJob) -> Iterator[str]:
    if not (found := job.result["cluster_match"]):
        return
    further = job.design["match_clusters"]["covariates"]
    treated = counted(found["treated"], "treated cluster")
    used = sum(len(each["controls"]) for each in found["sets"])
    yield (
        f"We first matched {len(found['sets']):,} of {treated} ({job.spec['cluster']}) to "
        f"{used:,} of {counted(found['controls'], 'control cluster')}, "
        "minimizing the rank-based Mahalanobis distance between their members' means"
        f"{f' and {_names(further)}' if further else ''}."
    )
    among = (
        "within each set of clusters"
        if found["members"] == "within"
        else "across all those clusters"
    )
    yield f"Members were then matched {among}."


def _data(job: ReportedJob) -> Iterator[str]:
    spec = job.spec
    treated, control = job.groups
    yield (
        f"The study had {treated.counted(job.summary['treated'])} and "
        f"{control.counted(job.summary['controls'])}, described by "
        f"{counted(len(spec['covariates']), 'baseline variable')} ({_names(spec['covariates'])})."
    )
    if any(map(marks_missing, job.matched_on)):
        yield (
            "Missing values were replaced by the variable's mean or, if it was categorical, made "
            "a level of their own, and indicators of missingness were included as covariates."
        )
    if column := spec["weights"]:
        yield f"Sampling weights ({column}) entered any fitted score and every measure of balance."


def _score(job: ReportedJob) -> Iterator[str]:
    spec = job.spec
    source = job.result["propensity"]["source"]
    if source == "supplied":
        yield f"Propensity scores were supplied with the data ({spec['propensity']['column']})."
        return
    own = spec["propensity"]["covariates"]
    same = "these variables" if len(spec["covariates"]) > 1 else "this variable"
    on = _names(own) if own and set(own) != set(spec["covariates"]) else same
    model = "logistic regression" if source == "fitted" else "penalized logistic regression"
    why = "" if source == "fitted" else ", since the unpenalized model showed separation"
    boosted = job.result["propensity"]["model"] == "boosted"
    if boosted:
        model = "five-fold cross-fitted gradient boosting"
    yield f"We estimated the propensity score by {model} on {on}{why}."
    if job.result["auto"] and job.result["auto"]["held_out_loss"]:
        other = "logistic regression" if boosted else "gradient boosting"
        yield f"That model predicted held-out units better than {other} did."


def distance_sentences(job: ReportedJob) -> Iterator[str]:
    distance, exact = job.spec["distance"], job.design["exact"]
    text = f"Units were compared by {_METRICS[distance['metric']]}"
    if caliper := distance["caliper"]:
        scale = "logit of the " if caliper["scale"] == "logit" else ""
        width = f"{caliper['width']:g} standard deviation{'' if caliper['width'] == 1 else 's'}"
        width += f" of the {scale}propensity score"
        if caliper["units"] == "score":
            width = f"{caliper['width']:g} on the {scale}propensity score"
        if caliper["hard"]:
            text += f", within a strict caliper of {width}"
        elif caliper["penalty"]:
            text += f", with a caliper of {width} enforced by a penalty"
    yield f"{text}."
    if distance["metric"] == "supplied":
        yield "Only pairs with a supplied distance could be matched."
    if exact:
        yield f"Matching was exact on {_names(exact)}."
    if within := distance["within"]:
        limits = [
            f"{limit:,.10g}{' days' if name in job.date_columns else ''} in {name}"
            for name, limit in within.items()
        ]
        yield f"A treated unit and its control could differ by at most {listed(limits)}."


def _support(job: ReportedJob) -> Iterator[str]:
    support = job.result["common_support"]
    removed = (
        f"this removed {counted(support['dropped_treated'], 'treated unit')} and "
        f"{counted(support['dropped_controls'], 'control')}"
    )
    if job.design["common_support"] == "trim":
        yield (
            "Before matching we excluded treated units with a score above every control's and "
            f"controls with a score below every treated unit's; {removed}."
        )
    elif job.design["common_support"] == "tree":
        yield (
            "Before matching we defined the study population by a classification tree fitted to "
            f"the units outside the common range of scores (Traskin and Small 2011); {removed}."
        )


def _sharing(job: ReportedJob) -> Iterator[str]:
    served = max(int(ratio.split(":")[0]) for ratio in job.summary["sets_by_ratio"])
    if limit := job.design["max_treated"]:
        yield f"One control could serve at most {counted(limit, 'treated unit')}."
    if served > 1:
        yield f"Where controls were short, one served up to {served:,} treated units in one set."


def _shortfalls(job: ReportedJob) -> Iterator[str]:
    """Where the data did not allow the design as asked."""
    strata = job.result["strata"]

    def where(rows: Sequence[Document]) -> str:
        if len(strata) == 1:
            return ""
        numbers = listed([str(row["stratum"]) for row in rows], 6)
        return f" in {'stratum' if len(rows) == 1 else 'strata'} {numbers}"

    if lower := [row for row in strata if row["action"] == "lower_ratio"]:
        ratios = listed([f"1:{row['ratio']}{where([row])}" for row in lower], 6)
        yield job.method.lowered_ratio(ratios)
    if subset := [row for row in strata if row["action"] == "subset"]:
        yield (
            f"As the treated outnumbered the controls{where(subset)}, a subset of them was chosen "
            "and matched in pairs."
        )
    if any(warning["code"] == "smaller_sets" for warning in job.result["warnings"]):
        yield "Some sets have fewer controls, as the limits on pairs left too few."


def _fine_balance(job: ReportedJob) -> Iterator[str]:
    layers = [" × ".join(layer) for layer in job.design["fine_balance"]]
    if not layers:
        return
    where = " within each stratum" if len(job.result["strata"]) > 1 else ""
    order = ", in that order of priority" if len(layers) > 1 else ""
    target = job.result["balance_target"]
    relaxed = target and target["imbalance_increase"] > 0
    proviso = ", relaxed in favor of the balance target" if relaxed else ""
    yield f"We imposed near-fine balance{where} on {', then '.join(layers)}{order}{proviso}."


def _target(job: ReportedJob) -> Iterator[str]:
    target, optimality = job.design["balance_target"], job.result["optimality"]
    reached = job.result["balance_target"]
    if job.missed_target and not 0 < len(reached["eased"]) == len(reached["missed"]):
        yield "The balance target could not be reached, so we kept the closest match found."
        return
    if isinstance(target, dict) and target:
        limits = listed([f"{limit:g} for {name}" for name, limit in target.items()], _MOST_NAMES)
        yield f"Absolute standardized differences were constrained to at most {limits}."
    elif target == "wwc":
        yield (
            "The effect size of each required baseline measure was constrained to at most "
            f"{SATISFIED_UP_TO}, as Hedges' g or the Cox index."
        )
    elif target:
        yield (
            "The absolute standardized difference of each matching variable was "
            f"constrained to at most {target:g}."
        )
    if job.method.has_own_target:
        yield from _own_target(job)
    elif optimality["proved"] and not target:
        yield "The match minimized total distance among those meeting these conditions."
    elif reached:
        further, change = reached["further_treated_dropped"], reached["distance_increase"]
        costs = [f"dropped {counted(further, 'further treated unit')}"] if further > 0 else []
        if change:
            verb = "raised" if change > 0 else "lowered"
            costs.append(f"{verb} total distance by {percent(abs(change), 1)}")
        elif change is None and job.summary["total_distance"]:
            costs.append("raised total distance from zero")
        if costs:
            yield f"Against the optimal match without this constraint, that {listed(costs)}."
        else:
            yield "This cost no treated units and no distance."


def _own_target(job: ReportedJob) -> Iterator[str]:
    stated = job.design["balance_target"]
    if isinstance(stated, int | float):
        return
    sought = (
        f"We sought absolute standardized differences of at most {job.method.own_target:g} in "
        f"{'any other' if stated else 'each'} matching variable"
    )
    targets = [match.result["balance_target"] for match in job.matches]
    if eased := list(dict.fromkeys(name for each in targets if each for name in each["eased"])):
        yield (
            f"{sought}, and eased that for {_names(eased)}, to keep precision and the treated "
            "units. The matched sets alone therefore leave bias."
        )
    else:
        yield f"{sought}, as far as precision allowed."


def _sample(job: ReportedJob) -> Iterator[str]:
    summary = job.summary
    treated, control = job.groups
    weakest = " in the weakest match" if job.substudies else ""
    yield (
        f"It has {treated.counted(summary['matched_treated'])} and "
        f"{control.counted(summary['matched_controls'])} in {counted(summary['sets'], 'set')}, "
        f"as precise, given the weights, as {fixed(summary['weighted_sample_size']['pairs'], 1)} "
        f"matched pairs{weakest}."
    )
    if dropped := summary["dropped_treated"]:
        yield (
            f"In all, {treated.counted(dropped)} {was(dropped)} dropped {why_dropped(job)}, so "
            "estimates apply only to the rest."
        )
    if job.spec["estimand"] != "att":
        yield f"Both groups were weighted to resemble {WHOM[job.spec['estimand']]}."
    elif set(summary["sets_by_ratio"]) != {"1:1"}:
        yield "Each set's controls were weighted to equal its treated units."


def _balance(job: ReportedJob) -> Iterator[str]:
    summary = job.summary
    after = fixed(job.largest("after"))
    change = f"was {after} after matching"
    if job.has_means("before"):
        before = max(match.largest("before") for match in job.matches)
        change = f"went from {fixed(before)} before matching to {after} after"
    yield (
        f"Measured against {DEVIATIONS[job.spec['diagnostics']['standardize']]}, the largest "
        f"absolute standardized difference {change}, when "
        f"{summary['imbalanced_covariates'] or 'none'} of "
        f"{counted(len(job.matched_on), 'covariate term')} exceeded {IMBALANCED}."
    )
    if summary["omnibus"]["p_value"] is not None and not job.substudies:
        test = omnibus_in_words(summary["omnibus"])
        yield f"The omnibus balance test of Hansen and Bowers (2008) gave {test}."


def _equivalence(job: ReportedJob) -> Iterator[str]:
    def finding(match: ReportedJob, sample: JudgedSample) -> str:
        verdict = sample.verdict.lower()
        if sample.equivalence["verdict"] == "needs_adjustment":
            verdict = "satisfied subject to statistical adjustment"
        return verdict + sample.among + (f" for {match.match_name}" if match.match_name else "")

    if not job.shows("equivalence"):
        return
    named = job.spec["diagnostics"]["required_measures"]
    findings = [finding(match, each) for match in job.matches for each in judged_samples(match)]
    yield (
        "By What Works Clearinghouse thresholds, applied to Hedges' g and the uncorrected Cox "
        f"index, baseline equivalence{f' on {_names(named)}' if named else ''} was "
        f"{listed(findings)}."
    )
    yield job.nouns.equivalence
