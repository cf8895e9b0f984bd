"""What the Stata commands leave in r() and e(). Internal to them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import entirematch_time_to_event as time_to_event
from entirematch_messages import say
from sfi import Macro, Matrix, Missing, Scalar, SFIToolkit

_SUMMARY = (
    "treated", "controls", "matched_treated", "matched_controls", "dropped_treated", "sets",
    "effective_sample_size", "total_distance", "max_abs_std_diff", "mean_abs_std_diff",
)  # fmt: skip
_BALANCE = ("mean_treated", "mean_control", "std_diff", "variance_ratio", "p_value")
_STRATA = ("treated", "controls", "ratio", "matched_treated", "total_distance", "imbalance")
_COUNTS = ("treated", "matched_treated", "controls", "matched_controls", "max_abs_std_diff")
_IMPUTATION = ("matched_treated", "matched_controls", "sets", "max_abs_std_diff")
_TEST = ("estimate", "standard_error", "lower", "upper", "p_value")
_ESTIMATE = (*_TEST, "effect_size")
_OF_EVENTS = ("df", "matched_on", "band_lower", "band_upper")
_ROLES = ("primary", "secondary", "placebo", "exploratory")  # numbered from 1 in r(estimates)


def return_match(job: str, result: dict[str, Any]) -> None:
    """Fill r() with a match's figures."""
    summary = result["summary"]
    SFIToolkit.rclear()
    _return_macros(
        job=job, method=summary["method"], equivalence=result["baseline_equivalence"]["verdict"]
    )
    _return_scalars(
        N=summary["treated"] + summary["controls"],
        **_only(summary, _SUMMARY),
        detectable_effect=result["power"]["detectable_effect"],
        **_only(summary["weighted_sample_size"], ("treated", "controls", "pairs"), "weighted_"),
    )
    arms = (result["arms"] or {}).get("matches", [])
    cohorts = (result["panel"] or {}).get("cohorts", [])
    imputations = (result["imputation"] or {}).get("draws", [])
    _fill_matrices(
        "matrices",
        balance=[
            (_name(match, row["covariate"]), _balance(row))
            for match in arms or [result]
            for row in match["balance"]
        ],
        strata=[
            (_name(match, f"stratum{row['stratum']}"), _only(row, _STRATA))
            for match in arms or [result]
            for row in match["strata"]
        ],
        cohorts=[(f"cohort{each['cohort']}", _only(each, _COUNTS)) for each in cohorts],
        arms=[(_name(each), _only(each["summary"], _COUNTS)) for each in arms],
        draws=[(f"draw{each['draw']}", _only(each, _IMPUTATION)) for each in imputations],
    )


def _balance(row: dict[str, Any]) -> dict[str, Any]:
    figures = {}
    for measures in (_BALANCE, ["ks_distance"]):
        for moment in ("before", "after"):
            figures.update(_only(row[moment], measures, f"{moment}_"))
    return figures


class Outcome:
    """One outcome of an analysis, in one arm, with its rows of estimates."""

    def __init__(self, entry: dict[str, Any], result: dict[str, Any]) -> None:
        self.entry = entry
        self._rows = _where(result["estimates"], outcome=entry["outcome"], arm=entry["arm"])
        self._cohort_rows = _where(result["cohort_estimates"], outcome=entry["outcome"])
        self.recommended = self._row(recommended=True)
        self.name = _name(entry, entry["outcome"], self.recommended.get("short_scale"))

    def figures(self) -> dict[str, Any]:
        """Its row of r(effects)."""
        entry, recommended = self.entry, self.recommended
        further, scales = time_to_event.further_figures(entry)
        figures = {
            **_only(self._row(estimator="effect"), _ESTIMATE),
            **_only(self._row(estimator="adjusted"), _ESTIMATE, "adjusted_"),
            "gamma": entry["sensitivity"]["huber"]["critical_gamma_two_sided"],
            "sets": entry["sets"],
            **_only(self._row(estimator="corrected"), _ESTIMATE, "corrected_"),
            **further,
        }
        for scale in ("risk_ratio", "odds_ratio", *scales):
            row = self._row(estimator=recommended["estimator"], scale=scale)
            figures[scale] = row.get("estimate")
            figures.update(_only(row, ("lower", "upper"), f"{scale}_"))
        figures["icc"] = entry["intraclass_correlation"]
        figures["subgroups_p_value"] = recommended["interaction_p_value"]
        figures["p_adjusted"] = recommended["p_adjusted"]
        if recommended["missing_information"] is not None:
            figures["missing_information"] = recommended["missing_information"]
        if entry["over_time"]:
            trend = entry["over_time"]["earlier_trend"] or {}
            figures.update(_only(self._row(estimator="unmatched"), _ESTIMATE, "unmatched_"))
            figures["trend_p_value"] = trend.get("p_value")
            figures["detectable_trend"] = trend.get("detectable_trend")
        return figures

    def subgroups(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Its rows of r(subgroups). With none, the whole sample is the one subgroup."""
        splits = list(filter(None, [self.entry["subgroups"], *self.entry["further_subgroups"]]))
        if not splits:
            yield f"{self.name}_all", dict(_only(self.recommended, _TEST), max_abs_std_diff=None)
        for split in splits:
            stem = f"{self.name}_{split['by']}" if len(splits) > 1 else self.name
            for each in split["levels"]:
                row = self._row(by=split["by"], level=each["level"], recommended=True)
                figures = dict(_only(row, _TEST), max_abs_std_diff=each["max_abs_std_diff"])
                yield f"{stem}_{each['level']}", figures

    def bounds(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Its rows of r(sensitivity)."""
        tests = self.entry["sensitivity"]
        for place, bound in enumerate(tests["huber"]["bounds"]):
            p_mean = tests["mean"]["bounds"][place]["p_value"]
            figures = {"gamma": bound["gamma"], "p_huber": bound["p_value"], "p_mean": p_mean}
            yield self.name, figures

    def curves(self) -> list[tuple[str, dict[str, Any]]]:
        """The rows of r(curves)."""
        rows = time_to_event.curves_of(self.entry)
        return [(_name(self.entry, f"t{place}"), row) for place, row in enumerate(rows, 1)]

    def events(self) -> list[tuple[str, dict[str, Any]]]:
        """The rows of e(events)."""
        rows = _where(self._rows, level=None, recommended=True)
        return [
            (_name(row, "time", _time(row)), _only(row, ("time", *_TEST, *_OF_EVENTS)))
            for row in rows
            if row["time"] is not None
        ]

    def cohorts(self) -> list[tuple[str, dict[str, Any]]]:
        """The rows of e(cohorts)."""
        return [
            (_name(row, f"cohort{row['cohort']}", _time(row)), _only(row, ("time", *_TEST, "df")))
            for row in _where(self._cohort_rows, recommended=True)
        ]

    def _row(self, level: str | None = None, **wanted: Any) -> dict[str, Any]:
        """The first such row, if any. In a panel it is of the average."""
        rows = _where(self._rows, level=level, time=None, **wanted)
        return rows[0] if rows else {}


def return_effects(result: dict[str, Any], outcomes: list[Outcome]) -> None:
    """Fill r() with an analysis's figures. Of the `outcomes`, the first gives the scalars."""
    placebos = [each for each in result["outcomes"] if each["placebo"]]
    failed = [each["outcome"] for each in placebos if each["placebo"]["passed"] is False]
    SFIToolkit.rclear()
    _return_macros(placebos_failed=" ".join(dict.fromkeys(failed)))
    if outcomes:
        first = outcomes[0]
        _return_scalars(**first.figures())
        _return_macros(
            event_value=first.entry["event_value"],
            gamma_withheld=first.entry["sensitivity"]["huber"]["withheld"],
            arm=first.entry["arm"],
            scale=first.recommended["scale"],
        )
    _fill_matrices(
        "matrices",
        estimates=_estimates(result["estimates"]),
        effects=[(outcome.name, outcome.figures()) for outcome in outcomes],
        subgroups=[row for outcome in outcomes for row in outcome.subgroups()],
        sensitivity=[row for outcome in outcomes for row in outcome.bounds()],
        curves=next(filter(None, map(Outcome.curves, outcomes)), []),
        contrasts=_estimates(_reported(result["contrasts"])),
    )


def post_effect(outcome: Outcome, observations: int) -> None:
    """What the ado-file posts in e(). Of one outcome, since no covariances are estimated."""
    row = outcome.recommended
    name = _name(row, row.get("short_scale", row["estimand"]).upper())
    name = SFIToolkit.strToName(name, True)
    error = row["standard_error"]
    variance = [] if error is None else [(name, {name: error**2})]
    _fill_matrices("posted", b=[("y1", {name: row["estimate"]})], V=variance)
    _fill_matrices("panel_matrices", events=outcome.events(), cohorts=outcome.cohorts())
    arguments = {
        "depvar": time_to_event.variables_of(outcome.entry)[0],
        "N": observations,
        "df": row["df"] or None,
        "estimator": "matched" if row["estimator"] == "effect" else row["estimator"],
        "scale": row["scale"],
        # Stata would rebuild these from e(V), which is wrong for a rare event.
        "lower": row["lower"],
        "upper": row["upper"],
        "p": row["p_value"],
        "leftout": row["left_out"],
    }
    for local, value in arguments.items():
        Macro.setLocal(local, "." if value is None else str(value))


def _reported(contrasts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Those by the recommended estimators, on every scale."""
    keys = ("outcome", "arm", "versus", "estimator")
    rows = [row for row in contrasts if row["role"] != "placebo"]
    recommended = [_only(row, keys) for row in rows if row["recommended"]]
    return [row for row in rows if _only(row, keys) in recommended]


def _estimates(rows: list[dict[str, Any]]) -> list[tuple[str, dict[str, Any]]]:
    is_panel = any(row["time"] is not None for row in rows)
    named = []
    for row in rows:
        figures = _only(row, (*_ESTIMATE, "df", "recommended", "p_adjusted"))
        figures["role"] = _ROLES.index(row["role"]) + 1
        if is_panel:
            figures.update(_only(row, ("time", "matched_on")))
        if "scale_number" in row:
            figures["scale"] = row["scale_number"]
        if row["missing_information"] is not None:
            figures["missing_information"] = row["missing_information"]
        scale = None if row["scale"] == "difference" else row.get("short_scale", row["scale"])
        name = _name(row, row["outcome"], row["estimator"], scale, row["subgroup"], _time(row))
        named.append((name, figures))
    return named


def _name(row: dict[str, Any], *parts: str | None) -> str:
    """A matrix's name for it. The arm comes first, since the end of a long name is cut off."""
    arms = [row[key] for key in ("arm", "versus") if row.get(key) is not None]
    stem = "_vs_".join(arm if arm[:1].isalpha() else f"arm{arm.replace('-', 'm')}" for arm in arms)
    return "_".join(filter(None, [stem, *parts]))


def _time(row: dict[str, Any]) -> str | None:
    """A name cannot hold a minus sign, so time -2 is m2."""
    return None if row["time"] is None else f"{row['time']:g}".replace("-", "m")


def _where(rows: list[dict[str, Any]], **wanted: Any) -> list[dict[str, Any]]:
    return [row for row in rows if wanted.items() <= row.items()]


def _only(figures: dict[str, Any], keys: Sequence[str], prefix: str = "") -> dict[str, Any]:
    return {prefix + key: figures.get(key) for key in keys}


def number(value: float | None) -> float:
    """A figure as Stata stores it, with its missing value for null."""
    return Missing.getValue() if value is None else float(value)


def _return_scalars(**figures: float | None) -> None:
    for name, value in figures.items():
        Scalar.setValue(f"r({name})", number(value))


def _return_macros(**texts: str | None) -> None:
    for name, text in texts.items():
        Macro.setGlobal(f"r({name})", text or "")


def _fill_matrices(listing: str, **matrices: list[tuple[str, dict[str, Any]]]) -> None:
    """Fill the ado-file's temporary matrices that have rows, and list them in a local."""
    filled = {local: rows for local, rows in matrices.items() if rows}
    Macro.setLocal(listing, " ".join(filled))
    most = int(Scalar.getValue("c(max_matdim)"))
    for local, rows in filled.items():
        if len(rows) > most:
            say(
                f"(matrix {local} has the first {most} of {len(rows)} rows, which is Stata's limit)"
            )
        _fill_matrix(Macro.getLocal(local), rows[:most])


def _fill_matrix(name: str, rows: list[tuple[str, dict[str, Any]]]) -> None:
    columns = list(dict.fromkeys(column for _, row in rows for column in row))
    Matrix.store(name, [[number(row.get(column)) for column in columns] for _, row in rows])
    Matrix.setRowNames(name, _unique_names([label for label, _ in rows]))
    Matrix.setColNames(name, columns)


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
