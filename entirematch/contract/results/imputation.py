"""What imputed data add to a match's result."""

from entirematch.contract.declaring import Figure, about, record


@record
class DrawMatch:
    """The size and balance of one imputation's match."""

    draw: int = about("Its number in the data.", 1)
    matched_treated: int = about("Treated units in a matched set.", 185)
    matched_controls: int = about("Controls in a matched set.", 221)
    sets: int = about("Matched sets.", 116)
    max_abs_std_diff: Figure = about("Among the covariates matched on.", 0.04)


@record
class DrawBalance:
    """One covariate's balance over the imputations."""

    covariate: str = about("A row of the balance table.", "age")
    mean_std_diff: Figure = about("After matching, the mean over the imputations.", 0.01)
    worst_std_diff: Figure = about("The one farthest from 0.", -0.04)
    worst_draw: int = about("The imputation that has it.", 3)


@record
class Imputation:
    draws: list[DrawMatch] = about(
        "Each was matched on its own. The incomplete data, number 0, are not."
    )
    balance: list[DrawBalance] = about("The mean and the worst over the imputations.")
    statement: str = about("What the rest of the result is about, in words.")
    imputed_columns: list[str] | None = about(
        "Those with values that differ between imputations, which baseline equivalence leaves out. "
        "Null if version 0.1.0 made the match: its baseline equivalence counts them as observed.",
        ["income"],
    )
