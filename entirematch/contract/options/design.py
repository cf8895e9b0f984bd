"""The `design` section of a spec: which sets to form, and what must hold of them."""

from typing import Annotated, Literal

from entirematch.contract.declaring import Wanted, Within, option, record
from entirematch.contract.options.types import Columns, Layers, Method, Target
from entirematch.contract.thresholds import AUTO_TARGET

SupportMethod = Literal["subset", "trim", "tree", "fail", "share"]
_WHOLE = "Give a whole number from {min} to {max}."
SetSize = Annotated[int, Within(1, 1000, _WHOLE)]

WWC = "wwc"
USUAL_MOST_CONTROLS = 5


@record
class ClusterMatchSpec:
    """How to match treated clusters to control clusters, before their members."""

    ratio: SetSize = option(
        "Where clusters are matched first: the control clusters for each treated one.",
        default=1,
        flag="match-clusters",
    )
    covariates: Columns = option(
        "Further columns to match clusters on, beside the means of the spec's `covariates`.",
        ["enrollment"],
        default=(),
        flag="cluster-covariates",
    )
    members: Literal["pooled", "within"] = option(
        "Whether members are matched across all the chosen clusters, or within each set of them.",
        default="pooled",
        flag="cluster-members",
    )


ClusterStep = Annotated[
    ClusterMatchSpec, "switch", Wanted('Give an object, as in {"ratio": 2}, or true.')
]


@record
class DesignSpec:
    """Which matched sets to form, and what must hold of them."""

    method: Method = option("The design.", default="entire_number", in_report="the method")
    ratio: SetSize = option(
        "Controls per treated unit.", default=1, by_design=True, title="Controls for each treated"
    )
    min_controls: SetSize = option("The fewest controls in a set.", default=1, by_design=True)
    max_controls: SetSize | None = option(
        "The most controls in a set. More gives precision, and less close matches.",
        default=USUAL_MOST_CONTROLS,
        by_design=True,
        title="Most controls in a set",
        in_report="a cap on the controls in a set",
    )
    max_treated: SetSize | None = option(
        "Where controls are shared: the most treated units that one control may serve. Left out, "
        "it never causes a treated unit to be dropped.",
        default=None,
        needs_sharing=True,
        title="Most treated for one control",
        in_report="a cap on sharing",
    )
    total_controls: Annotated[int, Within(1, 2**31 - 1, _WHOLE)] | None = option(
        "How many controls to use. Left out, as many as the bounds allow.",
        default=None,
        by_design=True,
    )
    fine_balance: Layers = option(
        "Layers to balance near-finely, coarsest first, each an interaction of columns. A flat "
        "list is one layer.",
        [["race"], ["race", "nodegree"]],
        default=(),
        by_design=True,
        instead="Or match on these columns with `design.exact`.",
    )
    exact: Columns = option(
        "Columns on which a set's members must agree.",
        ["sex"],
        default=(),
        in_report="exact matching",
    )
    common_support: SupportMethod = option(
        "Where controls are lacking. `share` lets one serve several treated units; `subset` "
        "matches the treated who match best, and drops the rest; `fail` ends the job. `trim` first "
        "drops units outside the other group's range of scores, and `tree` drops them by a few "
        "readable rules; among the rest, the method's default then applies.",
        default="share",
        by_design=True,
        title="Where controls are lacking",
        in_report="the rule for common support",
        choices={
            "share": "Share them",
            "subset": "Match a subset",
            "trim": "Trim by propensity score",
            "tree": "Drop by readable rules",
            "fail": "Stop",
        },
    )
    balance_target: Target | None = option(
        "The largest absolute standardized difference to allow, for every covariate or for each "
        f"column named. `{WWC}` seeks baseline equivalence on the Clearinghouse's own scales. A "
        f"stated target is never eased. Whatever is given none has `auto`'s own, {AUTO_TARGET}, "
        "which yields where it would cost much precision.",
        AUTO_TARGET,
        default=None,
        by_design=True,
        title="Balance target",
    )
    priority: Literal["bias", "precision"] = option(
        "What comes first once the balance target is met. `bias` also balances the covariates' "
        "shapes and interactions, to take bias out of the matched difference; `precision` takes "
        "the most even weights, and leaves the rest to the corrected estimate.",
        default="bias",
        in_report="the priority",
        by_design=True,
        title="Priority",
        choices={"bias": "Least bias", "precision": "Most precision"},
    )
    match_clusters: ClusterStep | None = option(
        "With `cluster`: first match treated clusters to control clusters, then match members "
        "among those chosen. `true` takes the defaults.",
        default=None,
    )

    @property
    def most_controls(self) -> int:
        """In a set, under a design that must have a limit."""
        return self.max_controls or USUAL_MOST_CONTROLS
