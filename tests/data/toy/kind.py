from dataclasses import dataclass

import numpy as np

from entirematch.contract.declaring import option, record
from entirematch.studies.assignment import Assignment, read_two_groups
from entirematch.studies.kind import StudyKind, lazy
from entirematch.studies.stacks import Layout, Stack, stack_rows


@record
class WaveOptions:
    first_wave: int | None = option("How many rows the first wave has.", default=None)


@dataclass(frozen=True)
class WaveLayout(Layout):
    column = "wave"
    later: int


class Waves(Assignment):
    def stack(self, table, spec, limits):
        rows = np.arange(spec["first_wave"])
        stacked, members = stack_rows(table, np.arange(len(table)), [1], [rows], limits)
        return Stack(stacked, members, WaveLayout([1], len(table) - len(rows)), None), []


def read_waves(source):
    groups = read_two_groups(source)
    return groups and Waves(groups.reader, groups.treatment)


KIND = StudyKind(
    option="first_wave",
    options=WaveOptions,
    substudies="waves",
    layout=WaveLayout,
    read=read_waves,
    match=lazy("toy.statistics:match_wave"),
    estimate=lazy("toy.statistics:wave_effects"),
    reporter=lazy("toy.report:WaveReporter"),
)
