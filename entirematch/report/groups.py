"""What a report calls the two groups of a comparison."""

from typing import NamedTuple

from entirematch.contract.documents import Document
from entirematch.contract.wording import counted

_SIDES = {"att": ["treated"], "atc": ["controls"], "ate": ["treated", "controls"]}


class Group(NamedTuple):
    heading: str  # over a column
    members: str  # as in "the treated" or "116 of the 185 treated"
    one: str  # as in "1 treated unit"
    many: str

    @classmethod
    def named(cls, label: str) -> "Group":
        members = f"members of “{label}”"
        return cls(label, members, f"member of “{label}”", members)

    def counted(self, count: int) -> str:
        return counted(count, self.one, self.many)


class Groups(NamedTuple):
    treated: Group = Group("Treated", "treated", "treated unit", "treated units")
    control: Group = Group("Controls", "controls", "control", "controls")

    def headed(self, treated: str | None, control: str | None) -> "Groups":
        """With these labels over their columns, where they are given."""
        return Groups(
            self.treated._replace(heading=treated or self.treated.heading),
            self.control._replace(heading=control or self.control.heading),
        )


def population_size(result: Document, arm: str | None = None) -> tuple[int, int]:
    """Of those whom a job's estimand names for this arm: how many are matched, and all."""
    summary = result["summary"]
    if (arms := result["arms"]) and arms["population"] is None:
        summary = next((each["summary"] for each in arms["matches"] if each["arm"] == arm), summary)
    sides = _SIDES[result["provenance"]["spec"]["estimand"]]
    return sum(summary[f"matched_{side}"] for side in sides), sum(summary[side] for side in sides)


def left_out(result: Document, arm: str | None = None) -> int:
    """How many of those whom the estimand names are in no set, or in no cohort of a panel."""
    matched, everyone = population_size(result, arm)
    unstudied: int = sum(result["panel"]["left_out"].values()) if result["panel"] else 0
    return everyone - matched + unstudied
