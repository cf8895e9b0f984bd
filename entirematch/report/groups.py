"""What a report calls the two groups of a comparison."""

from typing import NamedTuple

from entirematch.contract.wording import counted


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
