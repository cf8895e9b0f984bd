"""Answering the service's questions, as a user would."""

import json

import pytest

from entirematch.pipeline.study import Study
from entirematch.reading.faults import TableError
from tests.support.in_process import ROOT

INPUTS = ROOT / "tests/data/inputs"


def merged(request, change):
    """A request with a choice's `set`."""
    if not (isinstance(request, dict) and isinstance(change, dict)):
        return change
    return request | {key: merged(request.get(key), value) for key, value in change.items()}


def questions_of(call, *arguments, **options):
    """The questions that a call is refused with."""
    with pytest.raises(TableError) as refused:
        call(*arguments, **options)
    assert refused.value.questions, str(refused.value)
    return refused.value.questions


def chosen(question, words):
    """The `set` of the one choice whose label starts with these words, or else has them."""
    found = [each for each in question.choices if each.label.startswith(words)]
    [choice] = found or [each for each in question.choices if words in each.label]
    return choice.set


def answering(call, request, answers):
    """Call with the request until it runs. `answers` has words of a label by question's code.

    Each answer is taken out of `answers`, so a question that comes twice fails.
    """
    while True:
        try:
            return call(request)
        except TableError as error:
            if not error.questions:
                raise
            for question in error.questions:
                assert question.code in answers, question
                request = merged(request, chosen(question, answers.pop(question.code)))


def run_input(name, **answers):
    """The study and the analysis of a folder of `INPUTS`, which must ask just these questions."""
    folder = INPUTS / name
    [data] = [file.read_bytes() for file in folder.glob("data.*")]
    later = next((file.read_bytes() for file in folder.glob("later.*")), None)
    spec = json.loads((folder / "spec.json").read_text())
    options = json.loads((folder / "effects.json").read_text())
    study = answering(lambda spec: Study(data, spec), spec, answers)
    analysis = answering(lambda options: study.estimate(later, **options), options, answers)
    assert not answers, f"These were not asked: {answers}"
    return study, analysis


def recommended(analysis):
    """The overall estimate to report, with its interval."""
    [row] = [
        row
        for row in analysis["estimates"]
        if row["recommended"] and row["level"] is None and row["time"] is None
    ]
    return row["estimate"], row["lower"], row["upper"]
