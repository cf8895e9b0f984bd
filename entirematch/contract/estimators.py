"""The estimators: their names, which one is recommended, and what a report says of each.

The API reads this, so it imports nothing heavy. They are fitted in `estimation.estimators` and,
for a panel, in `studies.panel.cohort_period`.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar

from entirematch.contract.documents import Document
from entirematch.contract.wording import listed


class Estimator:
    """What is known of an estimator without fitting it."""

    name: ClassVar[str]  # as a row's `estimator` gives it
    preference: ClassVar[int]  # of those that give an estimate, the highest is recommended
    title: ClassVar[str]
    adjective: ClassVar[str]  # as in "the corrected risk ratio"
    uses_the_match: ClassVar[bool] = True

    @property
    def noun(self) -> str:
        return f"{self.adjective} estimate" if self.adjective else self.title.lower()

    def label(self, outcome: Document) -> str:
        """Name its row in the report's table."""
        return self.title

    def sentences(self, spec: Document, outcomes: Sequence[Document]) -> Iterator[str]:
        """Describe it for the methods text. `outcomes` are those that it was used for."""
        return iter(())

    def note(self, outcome: Document, percent: Callable[[float], str]) -> str:
        """Give the note that goes under the report's table, if it needs one."""
        return ""


class MatchedDifference(Estimator):
    """The weighted mean of the matched treated minus that of their controls."""

    name = "effect"
    preference = 1
    title = "Matched difference"
    adjective = ""

    def sentences(self, spec: Document, outcomes: Sequence[Document]) -> Iterator[str]:
        estimand = spec["estimand"]
        counted = {"att": "treated units", "atc": "controls", "ate": "units"}[estimand]
        if spec["weights"]:
            yield (
                "The matched difference is that between the groups' means, weighted by the product "
                "of the matching and the sampling weights."
            )
        else:
            yield (
                "The matched difference is the mean, over matched sets, of the difference between "
                f"the two groups' means, weighting each set by its number of {counted}."
            )


class Adjusted(Estimator):
    """The treatment's coefficient in a weighted regression on the columns of `adjust_for`."""

    name = "adjusted"
    preference = 0
    title = "Adjusted"
    adjective = "adjusted"

    def label(self, outcome: Document) -> str:
        columns = outcome["adjusted_for"]
        if len(columns) > 3:
            return f"{self.title} for {len(columns)} baseline variables"
        return f"{self.title} for {listed(columns)}"

    def sentences(self, spec: Document, outcomes: Sequence[Document]) -> Iterator[str]:
        yield (
            "Adjusted estimates come from a least-squares regression of the outcome on treatment "
            "and baseline covariates, with the matching weights."
        )


class Corrected(Estimator):
    """The bias-corrected matching estimator, which subtracts a model of the untreated outcome."""

    name = "corrected"
    preference = 2
    title = "Corrected for the differences that remain"
    adjective = "corrected"

    def sentences(self, spec: Document, outcomes: Sequence[Document]) -> Iterator[str]:
        models = {each["outcome"]: each["correction"]["model"] for each in outcomes}
        if set(models.values()) == {"none"}:
            return
        yield (
            "Corrected estimates take the same difference after subtracting a model of the outcome "
            "(Abadie and Imbens 2011): a five-fold cross-fitted blend of ridge regression, "
            "adaptive splines and gradient-boosted trees or, where that predicted held-out units "
            "no better than a linear model, a weighted regression on the covariates."
        )
        for model, words in (("blend", "The blend"), ("linear", "The regression")):
            if names := [name for name, used in models.items() if used == model]:
                yield f"{words} was used for {listed(names, 20)}."
        for each in outcomes:
            if products := each["correction"]["products"]:
                yield (
                    f"For {each['outcome']}, the model also had squares or products of "
                    f"{listed(products, 20)}, which the match had left apart."
                )
            if incomplete := each["correction"]["incomplete"]:
                yield (
                    f"For {each['outcome']}, missing values of {listed(incomplete, 20)} would have "
                    "left bias, so we measured the effect where they are known, and carried it "
                    "over to the other units."
                )

    def note(self, outcome: Document, percent: Callable[[float], str]) -> str:
        correction = outcome["correction"]
        if outcome["over_time"]:
            how = "The correction is a regression of the controls' changes on the covariates."
        elif correction["model"] == "blend":
            how = (
                "The correction comes from a flexible model of the untreated outcome, whose "
                "squared error on held-out controls was "
                f"{percent(correction['error_beside_linear'])} of a linear model's."
            )
        elif correction["model"] == "linear":
            how = "The correction is a regression, since no flexible model was clearly better."
        else:
            how = "There are too few units to correct the estimate."
        if incomplete := correction["incomplete"]:
            how += f" It rests on the units with values of {listed(incomplete, 5)}."
        return f"{how} No correction removes bias from what was not measured."


class Unmatched(Estimator):
    """A panel's difference-in-differences between each cohort and all its eligible controls."""

    name = "unmatched"
    preference = -1
    title = "Without matching"
    adjective = "unmatched"
    uses_the_match = False


# In the order of an analysis's rows.
ESTIMATORS = {
    each.name: each for each in (MatchedDifference(), Adjusted(), Corrected(), Unmatched())
}


def preference(name: str) -> int:
    """Rank an estimator. Of those that give an estimate, the highest is recommended."""
    return ESTIMATORS[name].preference
