"""An analysis's outcomes, each beside its own rows of estimates."""

import json
from types import SimpleNamespace

from entirematch.pipeline.study import Study


class Outcome(SimpleNamespace):
    """An outcome's fields, and its `rows`."""

    def row(self, estimator, scale="difference", level=None):
        wanted = (estimator, scale, level)
        rows = (row for row in self.rows if (row.estimator, row.scale, row.level) == wanted)
        return next(rows, None)


def outcomes_in(analysis):
    """From an analysis's JSON document, with its keys as attributes."""
    effects = json.loads(json.dumps(analysis), object_hook=lambda keys: SimpleNamespace(**keys))
    return [
        Outcome(**vars(each), rows=[r for r in effects.estimates if r.outcome == each.outcome])
        for each in effects.outcomes
    ]


def outcomes_of(data, spec, outcomes, cores=1, **options):
    """Match the data, and analyze these columns of them."""
    return outcomes_in(Study(data, spec, cores).estimate(outcomes=outcomes, **options))
