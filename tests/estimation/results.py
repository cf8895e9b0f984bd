"""An analysis's outcomes, each beside its own rows of estimates."""

from types import SimpleNamespace


class Outcome(SimpleNamespace):
    """An outcome's fields, and its `rows`."""

    def row(self, estimator, scale="difference", level=None):
        wanted = (estimator, scale, level)
        rows = (row for row in self.rows if (row.estimator, row.scale, row.level) == wanted)
        return next(rows, None)


def outcomes_in(effects):
    return [
        Outcome(**vars(each), rows=[r for r in effects.estimates if r.outcome == each.outcome])
        for each in effects.outcomes
    ]
