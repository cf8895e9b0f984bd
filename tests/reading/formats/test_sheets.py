"""Which of a workbook's sheets is read."""

import pytest

from entirematch.reading.formats.detection import read_file
from entirematch.reading.raw_table import origin_of
from tests.support.questions import chosen, questions_of
from tests.support.tables import LIMITS, workbook

PUPILS = [["id", "tutored", "age"], *([n, n % 2, 9 + n % 4] for n in range(200))]
SCORES = [["Spring scores"], ["id", "Score"], [1, 50], [2, 61], [3, 58]]
PASSED = [["name", "result"], *([f"pupil {n}", ("pass", "fail")[n % 2]] for n in range(6))]
ASIDES = {
    "Sheet1": [["Tutoring study"], ["Please do not share."]],
    "Sheet2": [["Title", "Tutoring"], ["Author", "Ann"], ["Year", 2024], ["Contact", "Room 4"]],
    "Sheet3": [["name", "type", "width"], ["id", "int", 3], ["age", "int", 2], ["sex", "int", 1]],
    "Notes": [["No.", "Note"], [1, "Two pupils left."], [2, "Ages are in years."]],
    "Empty": [],
}


def sheet_read(content, *wanted, **reading):
    origin = origin_of(read_file(content, reading, LIMITS, wanted))
    assert "sheet" not in " ".join(warning.code for warning in origin.warnings)
    return origin.sheet


def test_the_question_comes_back_from_the_child_process():
    content = workbook(**ASIDES, Draft=PUPILS, Final=PUPILS[:4])
    [question] = questions_of(sheet_read, content, "id", "tutored")
    assert question.code == "sheet_unclear"
    assert [each.label for each in question.choices] == ['"Draft" (200 rows)', '"Final" (3 rows)']
    assert chosen(question, "Final") == {"reading": {"sheet": "Final"}}


@pytest.mark.usefixtures("without_the_child_process")
class TestInProcess:
    @pytest.mark.parametrize("rows", [4, 200])
    def test_covers_notes_and_codebooks_are_passed_over(self, rows):
        assert sheet_read(workbook(**ASIDES, Data=PUPILS[:rows])) == "Data"

    @pytest.mark.parametrize("small", [SCORES, PASSED])
    def test_a_small_table_is_asked_about(self, small):
        content = workbook(**ASIDES, Large=PUPILS, Small=small)
        [question] = questions_of(sheet_read, content)
        assert len(question.choices) == 2
        assert sheet_read(content, **chosen(question, "Small")["reading"]) == "Small"

    def test_the_columns_named_settle_it(self):
        content = workbook(Pupils=PUPILS, Scores=SCORES)
        assert sheet_read(content, "id", "score", "in the job's table") == "Scores"
        assert sheet_read(content, "id", "tutored") == "Pupils"
        assert questions_of(sheet_read, content, "id")[0].code == "sheet_unclear"
