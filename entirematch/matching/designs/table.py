"""Every design, and what follows from the table for the options of a spec."""

from collections.abc import Iterator
from typing import Any

from entirematch.contract.declaring import Declaration, declarations
from entirematch.contract.documents import Document
from entirematch.contract.options.design import DesignSpec
from entirematch.contract.wording import listed
from entirematch.matching.designs.auto import Auto
from entirematch.matching.designs.entire_number import EntireNumber
from entirematch.matching.designs.fixed_ratio import FixedRatio
from entirematch.matching.designs.full import Full
from entirematch.matching.designs.variable_ratio import VariableRatio

DESIGNS = {
    design.name: design
    for design in (EntireNumber(), FixedRatio(), VariableRatio(), Full(), Auto())
}
_OPTIONS = declarations(DesignSpec)


def shares_controls(method: str, common_support: str | None) -> bool:
    """Whether one control may serve several treated units under these options."""
    # `trim` and `tree` only choose who takes part.
    if common_support in (None, "trim", "tree"):
        common_support = default_under(method, "common_support")
    return DESIGNS[method].always_shares or common_support == "share"


def methods_allowing(option: str) -> list[str]:
    """The names of the designs that take an option."""
    by_design = _OPTIONS[option].by_design
    return [name for name, each in DESIGNS.items() if not by_design or option in each.allows]


def default_under(method: str, option: str) -> Any:
    """An option's default under one design."""
    return DESIGNS[method].defaults.get(option, _OPTIONS[option].default)


def with_defaults(options: Document) -> dict[str, Any]:
    """The `design` section, with what its method takes for the options left out."""
    method = options.get("method") or DesignSpec.method
    left_out = [name for name in DESIGNS[method].allows if options.get(name) is None]
    return {**options, **{name: default_under(method, name) for name in left_out}}


def conflicts(options: Document) -> Iterator[tuple[str, str]]:
    """Each option that has no meaning beside the others, with what to do. Those that were refused
    for their own sake are absent."""
    method = options["method"]
    design = DESIGNS[method]
    shares = "common_support" not in options or shares_controls(method, options["common_support"])
    for name, declared in _OPTIONS.items():
        if options.get(name) in (None, []):
            continue
        if method not in methods_allowing(name):
            advice = f"Leave it out, or use method {_either(methods_allowing(name))}."
            meaningless = (
                f"`design.{name}` has no meaning with method `{method}`, where {design.sizing}."
            )
            yield name, f"{meaningless} {advice} {declared.instead}".strip()
        elif declared.needs_sharing and not shares:
            yield (
                name,
                f"`design.{name}` has no meaning unless controls are shared. Set "
                "`design.common_support` to `share`, or leave this out.",
            )
    yield from design.faults(options)


def help_of(declared: Declaration) -> str:
    """An option's help, with the designs that take it and their defaults."""
    name = declared.name
    if declared is _OPTIONS["method"]:
        return " ".join(f"`{each.name}`: {each.sizing}." for each in DESIGNS.values())
    if not declared.by_design:
        return declared.help
    sentences = [declared.help]
    if len(methods := methods_allowing(name)) < len(DESIGNS):
        sentences.append(f"Only with method {_either(methods)}.")
    if declared.default:
        sentences.append(f"Default: {declared.default}.")
    for design in DESIGNS.values():
        if name in design.defaults:
            sentences.append(f"With `{design.name}` it is {design.defaults[name] or 'unlimited'}.")
    return " ".join(sentences)


def _either(methods: list[str]) -> str:
    return listed([f"`{method}`" for method in methods], last="or")
