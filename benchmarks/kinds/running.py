"""From the rows of a study in several parts to its estimates, without the service."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from entirematch.contract.documents import from_document
from entirematch.contract.options.analysis import EffectOptions
from entirematch.contract.results.effects import Effects
from entirematch.estimation.analysis import Request, effects_of_match
from entirematch.matching.diagnostics.diagnose import MatchResult
from entirematch.matching.match import match
from entirematch.matching.spec import MatchSpec
from entirematch.pipeline.prepare import Prepared, prepare
from entirematch.reading.formats.detection import read_file
from entirematch.reading.limits import Limits
from entirematch.schemas.options import shared_instance
from entirematch.schemas.spec import SpecSchema
from entirematch.studies.kinds import effects_of_study, match_parts
from entirematch.studies.stacked import Stacked


class Matched(NamedTuple):
    read: Prepared
    result: MatchResult

    def effects(self, data: pd.DataFrame, **options: Any) -> Effects:
        """`data` has the outcomes, and the columns that the options name."""
        asked = from_document(EffectOptions, options)
        groups = data[[asked.by]] if asked.by else None
        events = data[asked.survival.event].to_numpy(float) if asked.survival else None
        others = [asked.by, asked.survival and asked.survival.event]
        outcomes = data.drop(columns=[name for name in others if name])
        request = Request(outcomes, asked, groups=groups, events=events)
        if self.read.stack:
            return effects_of_study(as_stacked(self.read), self.result.units, request)
        spec = MatchSpec.from_mapping(self.read.spec)
        return effects_of_match(self.read.table, spec, self.result.units, request)


def prepared(data: pd.DataFrame, spec: Mapping[str, Any]) -> Prepared:
    raw = read_file(data.to_csv(index=False).encode(), None, Limits())
    return prepare(raw, shared_instance(SpecSchema).load(spec), Limits())


def as_stacked(read: Prepared) -> Stacked:
    stack = read.stack
    assert stack
    spec = MatchSpec.from_mapping(read.spec)
    return Stacked(stack.table, stack.members, stack.layout, spec, stack.periods)


def matched(data: pd.DataFrame, spec: Mapping[str, Any]) -> Matched:
    read = prepared(data, spec)
    if read.stack:
        return Matched(read, match_parts(as_stacked(read)))
    return Matched(read, match(read.table, MatchSpec.from_mapping(read.spec)))
