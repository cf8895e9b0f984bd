"""Writes the reference of every warning from the contract. `make warnings` runs it."""

from pathlib import Path

from entirematch.contract.warnings import CODES_BY_STAGE

PAGE = Path(__file__).parents[2] / "docs/reference/warnings.md"

OPENING = """\
<!-- `make warnings` writes this page from contract/warnings.toml. -->

# Warnings

A warning does not stop the work, but may change what you can conclude from it. Each has a `code`,
which stays the same in later releases, and a `message`, which names your own columns and rows.
A job from an earlier release may have other codes.

They are listed here by where they first arise. Those about reading a file come with the dataset,
job or analysis that read it. An analysis can also give `one_cluster`, and a comparison `outliers`.
"""


def page():
    lines = [OPENING]
    for stage, codes in CODES_BY_STAGE.items():
        lines += [f"## {stage}", "", "| code | what it means | what to do |", "|---|---|---|"]
        given = {code: said for code, said in codes.items() if "do" in said}
        lines += [f"| `{code}` | {said['means']} | {said['do']} |" for code, said in given.items()]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page())
