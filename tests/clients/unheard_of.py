"""An analysis's result as a later service might give it."""


def with_a_new_estimator(result):
    """The recommended row is now by an estimator, and on a scale, that no client names."""
    rows = [row | {"recommended": False} for row in result["estimates"]]
    new = rows[0] | dict.fromkeys(["standard_error", "p_value", "effect_size"])
    new |= {"estimator": "doubly_robust", "scale": "win_odds", "recommended": True}
    new |= {"estimate": 1.75, "lower": 1.25, "upper": 2.5}
    return result | {"estimates": [*rows, new]}
