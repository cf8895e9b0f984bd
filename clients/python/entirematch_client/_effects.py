"""The result of an analysis."""

from html import escape
from typing import Any, TypeAlias

import pandas as pd

from entirematch_client._connection import Document, erasure_of
from entirematch_client._joins import as_periods
from entirematch_client._messages import EntirematchError, visible
from entirematch_client._session import Session

Note: TypeAlias = str | pd.DataFrame

_FIGURES = ["estimate", "standard_error", "lower", "upper", "p_value", "effect_size"]
_BOUNDS = ("deviate", "p_value", "p_value_two_sided")
_CURVE = ("survival", "at_risk", "weighted_at_risk")
_USUAL_TYPES = ("corrected", "matched", "adjusted")


class Effects:
    """The estimated effects of one analysis, as data frames.

    `warnings` are the service's messages, and `result` is all that it returned.
    """

    def __init__(
        self, session: Session, analysis: Document, has_plan: bool, arms: Document | None
    ) -> None:
        self._session, self._path = session, analysis["links"]["self"]
        self.result: Document = analysis["result"]
        self._erasure = erasure_of(analysis)
        self._has_plan, self._arms = has_plan, arms
        self._keys = ["outcome", "arm"] if arms else ["outcome"]  # what tells results apart
        outcomes: list[Document] = self.result["outcomes"]
        self._outcomes = [each for each in outcomes if each["role"] != "placebo"]
        self._placebos = [each for each in outcomes if each["role"] == "placebo"]
        self.warnings = session.warn([*self.result["warnings"], *_warnings(outcomes)])

    @property
    def rows(self) -> pd.DataFrame:
        """Every estimate: a row for each outcome, arm, estimator, scale, subgroup and event time.

        A row whose `role` is `placebo` is a check, and no effect.
        """
        return _table_of(self.result["estimates"])

    @property
    def estimates(self) -> pd.DataFrame:
        """The estimate that the service recommends for each outcome. Placebos are left out.

        A panel is analyzed by difference-in-differences, and this is the average from the start on.
        With several arms, the index has `arm`.
        """
        rows = self._averages().query("recommended and subgroup.isna()")
        return _shown(rows.set_index(self._keys), ["type"])

    @property
    def contrasts(self) -> pd.DataFrame | None:
        """With a `population_arm`, each `arm` `versus` each other, by every estimator and scale."""
        if not self.result["contrasts"]:
            return None
        rows = self._typed_rows(_table_of(self.result["contrasts"]))
        return _shown(rows.set_index([*self._keys, "versus"]), ["type", "recommended"])

    @property
    def survival(self) -> pd.DataFrame | None:
        """The time to an event on each scale, by the recommended estimator.

        `restricted_mean` is the difference in mean time, and `difference` that in risk.
        """
        times = [each["outcome"] for each in self._outcomes if each["survival"]]
        if not times:
            return None
        rows = self._averages().query("subgroup.isna()")
        rows = rows[rows["outcome"].isin(times)]
        rows = rows.merge(rows.query("recommended")[[*self._keys, "type"]])
        return rows.set_index([*self._keys, "scale"])[["type", *_FIGURES[:-1]]]

    @property
    def curves(self) -> pd.DataFrame | None:
        """The weighted Kaplan-Meier curves: a row for each outcome, arm, `group` and `time`."""
        tables = [
            pd.DataFrame(
                self._key_of(outcome)
                | {"group": group, "time": survival["times"]}
                | {name: survival[group][name] for name in _CURVE}
            )
            for outcome in self.result["outcomes"]
            if (survival := outcome["survival"])
            for group in ("treated", "control")
        ]
        return pd.concat(tables, ignore_index=True) if tables else None

    @property
    def event_times(self) -> pd.DataFrame | None:
        """A panel's recommended estimate at each event time. A `matched_on` one is no test."""
        rows = self._typed_rows(self.rows).query("recommended and subgroup.isna() and time.notna()")
        if rows.empty:
            return None
        rows = rows.astype({"time": "int64"}).assign(role=None)
        return _shown(rows.set_index(["outcome", "time"]), ["type", "matched_on"])

    @property
    def cohort_estimates(self) -> pd.DataFrame | None:
        """Every estimate within a panel's cohorts. A cohort's average has no `time`."""
        rows = pd.DataFrame(self.result["cohort_estimates"])
        if rows.empty:
            return None
        for name in ("cohort", "period"):
            rows[name] = as_periods(rows[name])
        return rows.astype({name: float for name in [*_FIGURES, "df", "time"] if name in rows})

    @property
    def placebos(self) -> pd.DataFrame:
        """Whether each placebo `passed`, the `largest_bias` that it allows, and a `message`."""
        rows = [self._key_of(each) | each["placebo"] for each in self._placebos]
        table = pd.DataFrame(rows, columns=[*self._keys, "passed", "largest_bias", "message"])
        return table.astype({"passed": "boolean", "largest_bias": float}).set_index(self._keys)

    def estimates_of(self, type: str) -> pd.DataFrame:
        """The estimates of one estimator, with a row for each outcome.

        `type` is `matched` for the matched difference, or `corrected`, `adjusted` or, in a panel,
        `unmatched`.
        """
        rows = self._averages().query("subgroup.isna()")
        types = dict.fromkeys([*_USUAL_TYPES, *rows["type"]])
        if type not in types:
            raise EntirematchError(f"`type` must be one of {', '.join(types)}.")
        # An estimator's own scale comes first, and then those derived from it.
        rows = rows[rows["type"] == type].drop_duplicates(["outcome", "arm"])
        outcomes = pd.DataFrame(map(self._key_of, self._outcomes), columns=self._keys, dtype=str)
        return _shown(outcomes.merge(rows, how="left").set_index(self._keys), [])

    @property
    def subgroups(self) -> pd.DataFrame | None:
        """The recommended estimate in each subgroup, missing if it lacks treated or controls.

        With several columns of subgroups, the index also has `by`.
        """
        levels = [
            self._key_of(outcome) | {"by": split["by"]} | each
            for outcome in self._outcomes
            for split in filter(None, [outcome["subgroups"], *outcome["further_subgroups"]])
            for each in split["levels"]
        ]
        if not levels:
            return None
        keys = self._keys
        sizes = pd.DataFrame(levels, columns=[*keys, "by", "level", "treated", "controls"])
        rows = self._averages().query("recommended")
        table = sizes.merge(rows, how="left", on=[*keys, "by", "level"])
        usual_type = rows.groupby("outcome")["type"].first()
        table["type"] = table["type"].fillna(table["outcome"].map(usual_type))
        index = [*keys, "by", "level"] if sizes["by"].nunique() > 1 else [*keys, "level"]
        return _shown(table.set_index(index), ["type", "treated", "controls"])

    @property
    def sensitivity(self) -> pd.DataFrame:
        """Rosenbaum's upper bounds on the p-value, at each size of hidden bias (`gamma`).

        Where a bound is missing, `withheld` says why.
        """
        rows = [
            self._key_of(outcome)
            | {"statistic": statistic}
            | bound
            | {"withheld": outcome["sensitivity"][statistic]["withheld"]}
            for outcome in self._outcomes
            for statistic in ("mean", "huber")
            for bound in outcome["sensitivity"][statistic]["bounds"]
        ]
        index = [*self._keys, "statistic", "gamma"]
        table = pd.DataFrame(rows, columns=[*index, *_BOUNDS, "withheld"])
        return table.astype(dict.fromkeys(_BOUNDS, float)).set_index(index)

    def delete(self) -> None:
        """Erase this analysis, and take it out of the report."""
        self._session.delete(self._path)

    def __repr__(self) -> str:
        return as_text(self._heading(), self.estimates, self.warnings, self._notes())

    def _repr_html_(self) -> str:
        return as_html(self._heading(), self.estimates, self.warnings, self._notes())

    def _notes(self) -> list[Note]:
        with_gamma = [each for each in self._outcomes if each["gamma_in_words"]]
        notes = [*self._by_event_time(), *self._time_to_event(), *self._about_arms()]
        notes += [f"{_name_of(each)}: {each['gamma_in_words']}" for each in with_gamma]
        notes += self._withheld()
        if self._placebos:
            notes.append("Placebo checks")
        for each in self._placebos:
            arm = f"Arm {each['arm']}: " if self._arms else ""
            notes.append(arm + each["placebo"]["message"])
        if self._erasure:
            notes.append(self._erasure)
        return notes

    def _time_to_event(self) -> list[Note]:
        if (table := self.survival) is None:
            return []
        timed = [each for each in self._outcomes if each["survival"]]
        reasons = [f"{_name_of(each)}: {each['survival']['horizon_reason']}" for each in timed]
        return ["On each scale, where `difference` is in risk at the horizon", table, *reasons]

    def _about_arms(self) -> list[Note]:
        notes: list[Note] = [self._arms["statement"]] if self._arms else []
        if (table := self.contrasts) is not None and len(table):
            chosen = table.query("recommended").drop(columns="recommended")
            notes += ["The arms against each other", chosen]
        return notes

    def _by_event_time(self) -> list[Note]:
        if (table := self.event_times) is None:
            return []
        brief = table.drop(columns=["type", "unit", "better", "effect_size"], errors="ignore")
        messages = [f"{each['outcome']}: {each['over_time']['message']}" for each in self._outcomes]
        return ["By event time, where 0 is the first treated period", brief, *messages]

    def _withheld(self) -> list[str]:
        by_reason: dict[str, list[str]] = {}  # of the outcomes that have no bounds at all
        notes = []
        for each in self._outcomes:
            whys = {test: each["sensitivity"][test]["withheld"] for test in ("mean", "huber")}
            name = _name_of(each)
            if all(whys.values()):
                by_reason.setdefault(whys["mean"], []).append(name)
            else:
                notes += [f"{name}, sensitivity ({t}): {why}" for t, why in whys.items() if why]
        for why, names in by_reason.items():
            notes.append(why if len(names) == len(self._outcomes) else f"{', '.join(names)}: {why}")
        return notes

    def _averages(self) -> pd.DataFrame:
        return self._typed_rows(self.rows).query("time.isna()")

    def _key_of(self, outcome: Document) -> Document:
        return {key: outcome[key] for key in self._keys}

    def _typed_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.query("role != 'placebo'")
        if not self._has_plan:  # everything is exploratory, which is not worth a column
            rows = rows.assign(role=None)
        for key in ("unit", "better"):
            said = {each["outcome"]: each[key] for each in self._outcomes}
            rows = rows.assign(**{key: rows["outcome"].map(said)})
        # A time's unit, and which way is better, do not hold for a risk or a hazard.
        times = [each["outcome"] for each in self._outcomes if each["survival"]]
        is_of_events = rows["outcome"].isin(times) & rows["scale"].ne("restricted_mean")
        rows.loc[is_of_events, ["unit", "better"]] = None
        return rows.assign(type=rows["estimator"].replace("effect", "matched"))

    def _heading(self) -> str:
        level = f"{100 * self.result['confidence_level']:g}%"
        if self._arms:
            return f'Effects of each arm against "{self._arms["control"]}", with {level} intervals'
        return f"Effects ({self.result['estimand'].upper()}), with {level} intervals"


def _table_of(estimates: list[Document]) -> pd.DataFrame:
    rows = pd.DataFrame(estimates)
    figures = [*_FIGURES, "df", "p_adjusted", "missing_information"]
    return rows.astype(dict.fromkeys(figures, float))


def _name_of(outcome: Document, quote: str = "") -> str:
    name = f"{quote}{outcome['outcome']}{quote}"
    return name if outcome["arm"] is None else f"{name} (arm {outcome['arm']})"


def _warnings(outcomes: list[Document]) -> list[Document]:
    """A plan has many outcomes, so each message comes once, after those that it is about."""
    if all(each["role"] == "exploratory" and each["arm"] is None for each in outcomes):
        return [warning for each in outcomes for warning in each["warnings"]]
    about: dict[str, list[str]] = {}
    for each in outcomes:
        for warning in each["warnings"]:
            about.setdefault(warning["message"], []).append(_name_of(each, '"'))
    return [{"message": f"{', '.join(names)}: {message}"} for message, names in about.items()]


def as_text(heading: str, table: pd.DataFrame, warnings: list[str], notes: list[Note]) -> str:
    """A heading, its table, further notes and the warnings, for a terminal."""
    parts = [heading, table, *notes] if len(table) else notes
    return "\n".join(map(_text_of, [*parts, *(f"! {message}" for message in warnings)]))


def as_html(heading: str, table: pd.DataFrame, warnings: list[str], notes: list[Note]) -> str:
    """What `as_text` shows, for a notebook."""
    opening = f"<p><b>{_escaped(heading)}</b></p>{_html_of(table)}" if len(table) else ""
    paragraphs = "".join(map(_html_of, notes))
    items = "".join(f"<li>{_escaped(message)}</li>" for message in warnings)
    # The classes keep a notebook from typesetting a name such as $x$ as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{opening}{paragraphs}<ul>{items}</ul></div>'


def _text_of(note: Note) -> str:
    if isinstance(note, str):
        return visible(note)
    return str(_printable(note).to_string(float_format=_figure, max_rows=60))


def _html_of(note: Note) -> str:
    if isinstance(note, str):
        return f"<p>{_escaped(note)}</p>"
    return str(_printable(note).to_html(float_format=_figure, max_rows=60, border=0))


def _escaped(text: str) -> str:
    return escape(visible(text))


def _printable(table: pd.DataFrame) -> pd.DataFrame:
    def cell(value: Any) -> Any:
        return visible(value) if isinstance(value, str) else value

    table = table.replace({"type": {"matched": "Matched difference"}})
    return table.rename(index=cell).apply(lambda column: column.map(cell))


def _figure(value: float) -> str:
    return f"{value:.2e}" if 0 < abs(value) < 0.0005 else f"{value:z,.3f}"


def _shown(rows: pd.DataFrame, first: list[str]) -> pd.DataFrame:
    """The role, the unit and the like get a column only where they say something."""
    optional = ("unit", "better", "event_value", "arm")
    telling = [name for name in optional if name in rows and rows[name].notna().any()]
    if rows["scale"].dropna().ne("difference").any():
        telling.append("scale")
    if rows["role"].notna().any():
        first = ["role", *first]
    further = ("p_adjusted", "missing_information")
    last = [name for name in further if rows[name].notna().any()]
    blanks = {name: "" for name in ("unit", "better") if name in telling}
    return rows[[*first, *telling, *_FIGURES, *last]].fillna(blanks)
