"""Options named in a report, whose reader may use any client, or none."""

import re
from dataclasses import replace

from entirematch.contract.declaring import options_by_path
from entirematch.contract.options.analysis import AnalysisSpec
from entirematch.contract.options.spec import Spec
from entirematch.report.blocks import Block, Check, Paragraph

_OPTIONS = options_by_path(Spec) | options_by_path(AnalysisSpec)


def for_any_reader(block: Block) -> Block:
    """Put an option's plain name, or else its path, in place of one between backticks."""
    if not (isinstance(block, Paragraph | Check) and block.names_options):
        return block
    return replace(block, text=re.sub(r"`([a-z_.]+)`", _in_words, block.text))


def _in_words(found: re.Match[str]) -> str:
    option = _OPTIONS.get(found[1])
    return option.in_report if option and option.in_report else f"“{found[1]}”"
