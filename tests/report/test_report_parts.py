import re
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from entirematch.contract.wording import listed
from entirematch.report import figures
from entirematch.report.blocks import heaviest
from entirematch.report.estimate_tables import as_ratio
from entirematch.report.likeness import Difference
from entirematch.report.plots import canvas
from entirematch.report.plots.balance_plots import MOST_ROWS, Series, love_plot, love_rows
from entirematch.report.plots.score_plots import Overlap, boxes
from entirematch.report.recommendation import recommend


def units(count):
    rng = np.random.default_rng(0)
    treated = rng.random(count) < 0.3
    return pd.DataFrame(
        {
            "treated": treated.astype(int),
            "propensity": rng.beta(2 + 2 * treated, 12),
            "weight": np.where(treated, 1, rng.choice([0, 0.25, 0.5, 1], count)),
        }
    )


def test_a_weighted_box_is_the_box_of_repeated_units():
    table = units(2000)
    controls = table[table["treated"] == 0]
    repeated = np.repeat(controls["propensity"], (4 * controls["weight"]).astype(int))
    box = boxes(table, matched=True)[1]
    quartiles = np.quantile(repeated, [0.25, 0.5, 0.75], method="inverted_cdf")
    assert [box["q1"], box["med"], box["q3"]] == pytest.approx(quartiles)


def test_many_rows_leave_few_points_to_draw():
    table = units(200_000)
    assert all(0 < len(box["fliers"]) <= 121 for box in boxes(table, matched=False))
    overlap = Overlap.of(table)
    share_matched = (table["weight"][table["treated"] == 0] > 0).mean()
    assert [arm.sum() for arm in overlap.everyone] == pytest.approx([100, 100])
    assert [arm.sum() for arm in overlap.matched] == pytest.approx([100, 100 * share_matched])


def test_of_too_many_covariates_the_worst_after_matching_are_kept():
    after = {f"x{i}": -i / 1000 for i in range(500)}
    before = {name: 1 + value for name, value in after.items()}
    rows = love_rows([Series("before", before, True), Series("after", after, False)])
    assert rows == [f"x{i}" for i in range(500 - MOST_ROWS, 500)]
    assert heaviest([3, 9, 1, 7], float, most=2) == [9, 7]


@pytest.mark.parametrize("width", [4.0, 8.0])
def test_long_and_odd_names_stay_inside_the_plot(width):
    names = [f"{'household income, ' * 9}wave {i}" for i in (1, 2)]
    names += [f"{'w' * 60}{middle}{'w' * 60}" for middle in "ab"]
    names += ["W" * 200, "m" * 200, "8" * 200, "a\x00b\nc\uffff", r"$\frac{$"]
    series = [Series(label, dict.fromkeys(names, 0.3), label == "b") for label in "ba"]
    drawn = []

    def drawing(inches):
        figure = love_plot(series, names, None, inches)
        figure.draw_without_rendering()
        drawn.extend(
            (text.get_text(), text.get_window_extent()) for text in figure.axes[0].texts[1:]
        )
        return figure

    ElementTree.fromstring(canvas.render(drawing, "svg", width))
    assert min(box.x0 for _, box in drawn) >= 0
    assert all(upper.y0 >= lower.y1 for (_, upper), (_, lower) in pairwise(drawn))
    whole = [re.sub(r"[\s\0\uffff]", "", name) for name in names]
    assert [re.sub(r"\s", "", text) for text, _ in drawn] == whole


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (figures.percent(1 / 5000), "<1%"),
        (figures.percent(0.9999, 1), ">99.9%"),
        (figures.fixed(-0.0001), "0.000"),
        (figures.measure(-1234.56), "−1,235"),
        (figures.measure(0.000123456), "0.000123"),
        (figures.measure(177.7, like=3763), "178"),
        (figures.mean(1997.04, deviation=8), "1997.0"),
        (figures.mean(1997.04, deviation=900), "1,997"),
        (canvas.tick(1997, None), "1997"),
        (figures.interval(as_ratio(1.5), as_ratio(None)), "at least 1.50"),
        (str(as_ratio(None)), "∞"),
        (listed(list("abcde"), 2), "a, b and 3 others"),
        (listed(list("abc"), 2), "a, b and c"),
    ],
)
def test_wording(written, expected):
    assert written == expected


def job(label, largest, kept, **far_apart):
    sizes = {"treated": 100, "matched_treated": kept, "weighted_sample_size": {"pairs": kept}}
    differences = [Difference(what, size, "poor") for what, size in far_apart.items()]
    return {"label": label, "max_abs_std_diff": largest, "far_apart": differences} | sizes


def test_a_comparison_crowns_no_match_in_silence_whose_score_is_far_apart():
    means = job("means", 0.02, 100, score=0.67)
    found = recommend([means, job("shapes", 0.04, 100)])
    assert (found.grade, found.headline) == ("good", "Best balance: shapes.")
    assert "“means” the groups still differ by 0.67 in score" in found.balance
    assert "“means”" not in found.advice

    found = recommend([means, job("pair", 0.3, 100)])
    assert (found.grade, found.headline) == ("poor", "Best balance, in means only: means.")
    assert "0.67" in found.balance and "priority on bias" in found.advice


def test_a_comparison_weighs_balance_against_the_treated_kept():
    found = recommend([job("unbounded", None, 100), job("tight", 0.02, 60), job("broad", 0.09, 95)])
    assert found.headline == "Best balance: tight."
    assert "“tight” for balance, or “broad”" in found.advice
