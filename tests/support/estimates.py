"""Reading an analysis's result, as the pipeline or the API gives it."""

FIGURES = ("estimate", "standard_error", "df", "lower", "upper", "p_value", "effect_size")


def estimate(result, estimator, outcome=None, scale="difference"):
    """The figures of the whole sample's row. `outcome` is needed where there are several."""
    [row] = (
        row
        for row in result["estimates"]
        if (row["estimator"], row["scale"]) == (estimator, scale)
        and outcome in (None, row["outcome"])
        and row["subgroup"] is None
        and row["time"] is None
    )
    return {name: row[name] for name in FIGURES}


def messages(document):
    """The message of each warning, by its code."""
    return {warning["code"]: warning["message"] for warning in document["warnings"]}
