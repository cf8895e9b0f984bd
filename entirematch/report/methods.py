"""A paragraph that says what was done in this job, to paste into a study."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from entirematch.contract.documents import Document
from entirematch.contract.thresholds import IMBALANCED, SATISFIED_UP_TO
from entirematch.contract.wording import WHOM, counted, listed, was
from entirematch.report.equivalence import JudgedSample, judged_samples
from entirematch.report.figures import VERDICTS, fixed, p_clause, percent
from entirematch.report.panel_methods import cohort_sentences, target_sentences
from entirematch.report.reported_job import ReportedJob
from entirematch.report.verdict import change_in_largest, why_dropped

_MOST_NAMES = 20
_MISSING_SUFFIXES = (" (missing)", "=(missing)", ": (missing)")
_METRICS = {
    "rank_mahalanobis": "the squared rank-based Mahalanobis distance (Rosenbaum 2010)",
    "mahalanobis": "the squared Mahalanobis distance",
    "propensity": "the absolute difference in propensity score",
    "supplied": "a distance supplied with the data",
}
DEVIATIONS = {
    "pooled": "the pooled standard deviation before matching",
    "average": "the root mean of the two groups' variances before matching",
    "treated": "the treated group's standard deviation before matching",
}


def design_name(study: ReportedJob) -> str:
    """Name the design with its main options."""
    design = study.design
    name = study.method.title_for(design)
    extras = [("near-fine balance", "fine_balance"), ("a balance target", "balance_target")]
    present = [words for words, key in extras if design[key]]
    if study.shares_controls and not study.method.always_shares:
        present.insert(0, "shared controls")
    if "priority" in study.method.allows:
        present.append(f"priority on {design['priority']}")
    return f"{name}, with {listed(present)}" if present else name


def methods(study: ReportedJob, outcomes: Sequence[Document] = ()) -> str:
    """Write the paragraph on the match."""
    parts: Sequence[Callable[[ReportedJob], Iterator[str]]] = (
        cohort_sentences,
        _substudies,
        _clusters,
        _score,
        _distance,
        _support,
        _design,
        _sharing,
        _shortfalls,
        _fine_balance,
        _target,
        target_sentences,
        _sample,
        _balance,
        partial(_equivalence, outcomes=outcomes),
    )
    return " ".join(sentence for part in parts for sentence in part(study))


def _names(columns: Sequence[str]) -> str:
    return listed(columns, _MOST_NAMES)


def _substudies(study: ReportedJob) -> Iterator[str]:
    if arms := study.arms:
        names = _names([f"“{label}”" for label in arms["labels"].values()])
        yield f"The treatment had {len(arms['labels'])} arms: {names}. {arms['statement']}"
    if imputation := study.result["imputation"]:
        yield f"The data were multiply imputed. {imputation['statement']}"


def _clusters(study: ReportedJob) -> Iterator[str]:
    if column := study.spec["weights"]:
        yield f"Sampling weights ({column}) entered any fitted score and every measure of balance."
    if not (found := study.result["cluster_match"]):
        return
    further = study.design["match_clusters"]["covariates"]
    treated = counted(found["treated"], "treated cluster")
    used = sum(len(each["controls"]) for each in found["sets"])
    yield (
        f"We first matched {len(found['sets']):,} of {treated} ({study.spec['cluster']}) to "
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


def _score(study: ReportedJob) -> Iterator[str]:
    spec, summary = study.spec, study.summary
    yield (
        f"The study had {counted(summary['treated'], 'treated unit')} and "
        f"{counted(summary['controls'], 'potential control')}, described by "
        f"{counted(len(spec['covariates']), 'baseline variable')} ({_names(spec['covariates'])})."
    )
    if any(
        row["covariate"].removeprefix(row["column"]) in _MISSING_SUFFIXES
        for row in study.matched_on
    ):
        yield (
            "Missing values were replaced by the variable's mean or, if it was categorical, made "
            "a level of their own, and indicators of missingness were included as covariates."
        )
    source = study.result["propensity"]["source"]
    if source == "supplied":
        yield f"Propensity scores were supplied with the data ({spec['propensity']['column']})."
        return
    own = spec["propensity"]["covariates"]
    same = "these variables" if len(spec["covariates"]) > 1 else "this variable"
    on = _names(own) if own and set(own) != set(spec["covariates"]) else same
    model = "logistic regression" if source == "fitted" else "penalized logistic regression"
    why = "" if source == "fitted" else ", since the unpenalized model showed separation"
    boosted = study.result["propensity"]["model"] == "boosted"
    if boosted:
        model = "five-fold cross-fitted gradient boosting"
    yield f"We estimated the propensity score by {model} on {on}{why}."
    if study.result["auto"] and study.result["auto"]["held_out_loss"]:
        other = "logistic regression" if boosted else "gradient boosting"
        yield f"That model predicted held-out units better than {other} did."


def _distance(study: ReportedJob) -> Iterator[str]:
    distance, exact = study.spec["distance"], study.design["exact"]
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
            f"{limit:,.10g}{' days' if name in study.date_columns else ''} in {name}"
            for name, limit in within.items()
        ]
        yield f"A treated unit and its control could differ by at most {listed(limits)}."


def _support(study: ReportedJob) -> Iterator[str]:
    support = study.result["common_support"]
    removed = (
        f"this removed {counted(support['dropped_treated'], 'treated unit')} and "
        f"{counted(support['dropped_controls'], 'control')}"
    )
    if study.design["common_support"] == "trim":
        yield (
            "Before matching we excluded treated units with a score above every control's and "
            f"controls with a score below every treated unit's; {removed}."
        )
    elif study.design["common_support"] == "tree":
        yield (
            "Before matching we defined the study population by a classification tree fitted to "
            f"the units outside the common range of scores (Traskin and Small 2011); {removed}."
        )


def _design(study: ReportedJob) -> Iterator[str]:
    return iter(study.panel["methods"]) if study.panel else study.method.sentences(study.result)


def _sharing(study: ReportedJob) -> Iterator[str]:
    served = max(int(ratio.split(":")[0]) for ratio in study.summary["sets_by_ratio"])
    if limit := study.design["max_treated"]:
        yield f"One control could serve at most {counted(limit, 'treated unit')}."
    if study.shares_controls and served > 1:
        yield f"Where controls were short, one served up to {served:,} treated units in one set."


def _shortfalls(study: ReportedJob) -> Iterator[str]:
    """Where the data did not allow the design as asked."""
    strata = study.result["strata"]

    def where(rows: Sequence[Document]) -> str:
        if len(strata) == 1:
            return ""
        numbers = listed([str(row["stratum"]) for row in rows], 6)
        return f" in {'stratum' if len(rows) == 1 else 'strata'} {numbers}"

    if lower := [row for row in strata if row["action"] == "lower_ratio"]:
        ratios = listed([f"1:{row['ratio']}{where([row])}" for row in lower], 6)
        yield study.method.lowered_ratio(ratios)
    if subset := [row for row in strata if row["action"] == "subset"]:
        yield (
            f"As the treated outnumbered the controls{where(subset)}, a subset of them was chosen "
            "and matched in pairs."
        )
    if any(warning["code"] == "smaller_sets" for warning in study.result["warnings"]):
        yield "Some sets have fewer controls, as the limits on pairs left too few."


def _fine_balance(study: ReportedJob) -> Iterator[str]:
    layers = [" × ".join(layer) for layer in study.design["fine_balance"]]
    if not layers:
        return
    where = " within each stratum" if len(study.result["strata"]) > 1 else ""
    order = ", in that order of priority" if len(layers) > 1 else ""
    target = study.result["balance_target"]
    relaxed = target and target["imbalance_increase"] > 0
    proviso = ", relaxed in favor of the balance target" if relaxed else ""
    yield f"We imposed near-fine balance{where} on {', then '.join(layers)}{order}{proviso}."


def _target(study: ReportedJob) -> Iterator[str]:
    target, optimality = study.design["balance_target"], study.result["optimality"]
    if study.missed_target:
        yield "The balance target could not be reached, so we kept the closest match found."
        return
    if isinstance(target, dict) and target:
        limits = listed([f"{limit:g} for {name}" for name, limit in target.items()], _MOST_NAMES)
        yield f"Absolute standardized differences were constrained to at most {limits}."
    elif target == "wwc":
        yield (
            "The effect size of each required baseline measure was constrained to at most "
            f"{SATISFIED_UP_TO}, on the What Works Clearinghouse's scales."
        )
    elif target:
        yield (
            "The absolute standardized difference of each matching variable was "
            f"constrained to at most {target:g}."
        )
    if optimality["proved"] and not target:
        yield "The match minimized total distance among those meeting these conditions."
    elif (cost := study.result["balance_target"]) and not study.method.has_own_target:
        further, change = cost["further_treated_dropped"], cost["distance_increase"]
        costs = [f"dropped {counted(further, 'further treated unit')}"] if further > 0 else []
        if change:
            verb = "raised" if change > 0 else "lowered"
            costs.append(f"{verb} total distance by {percent(abs(change), 1)}")
        elif change is None and study.summary["total_distance"]:
            costs.append("raised total distance from zero")
        if costs:
            yield f"Against the optimal match without this constraint, that {listed(costs)}."
        else:
            yield "This cost no treated units and no distance."


def _sample(study: ReportedJob) -> Iterator[str]:
    summary = study.summary
    yield (
        f"The matched sample has {counted(summary['matched_treated'], 'treated unit')} and "
        f"{counted(summary['matched_controls'], 'control')} in {counted(summary['sets'], 'set')}, "
        f"as precise, given the weights, as {fixed(summary['weighted_sample_size']['pairs'], 1)} "
        "matched pairs."
    )
    if dropped := summary["dropped_treated"]:
        yield (
            f"In all, {counted(dropped, 'treated unit')} {was(dropped)} dropped "
            f"{why_dropped(study)}, so estimates apply to the matched treated only."
        )
    if study.spec["estimand"] != "att":
        yield f"Both groups were weighted to resemble {WHOM[study.spec['estimand']]}."
    elif set(summary["sets_by_ratio"]) != {"1:1"}:
        yield "Each set's controls were weighted to equal its treated units."


def _balance(study: ReportedJob) -> Iterator[str]:
    summary = study.summary
    yield (
        f"Measured against {DEVIATIONS[study.spec['diagnostics']['standardize']]}, the largest "
        f"absolute standardized difference {change_in_largest(study)}, when "
        f"{summary['imbalanced_covariates'] or 'none'} of "
        f"{counted(len(study.matched_on), 'covariate term')} exceeded {IMBALANCED}."
    )
    omnibus = summary["omnibus"]
    if omnibus["p_value"] is not None:
        yield (
            "The omnibus balance test of Hansen and Bowers (2008) gave "
            f"χ²({omnibus['df']}) = {fixed(omnibus['chi_square'], 1)}, "
            f"{p_clause(omnibus['p_value'])}."
        )


def _equivalence(study: ReportedJob, outcomes: Sequence[Document]) -> Iterator[str]:
    def finding(sample: JudgedSample) -> str:
        verdict = sample.equivalence["verdict"]
        adjusted = "satisfied subject to statistical adjustment"
        words = adjusted if verdict == "needs_adjustment" else VERDICTS[verdict].lower()
        return f"{words} among {sample.whom}" if sample.outcomes else words

    named = study.spec["diagnostics"]["required_measures"]
    yield (
        "By What Works Clearinghouse thresholds, applied to Hedges' g and the uncorrected Cox "
        f"index, baseline equivalence{f' on {_names(named)}' if named else ''} was "
        f"{listed([finding(sample) for sample in judged_samples(study, outcomes)])}."
    )
    yield f"We used entirematch {study.result['provenance']['versions']['entirematch']}."
