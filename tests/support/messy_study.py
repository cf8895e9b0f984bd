"""One study, written plainly and as users' files have it."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.support.questions import recommended

UNASSIGNED = [5, 50, 77]
PLAIN_SPEC = {"id": "pupil", "treatment": "group", "covariates": ["age", "pretest"]}


def pupils():
    """A study written plainly, in which the treatment raises the score by 5."""
    random = np.random.default_rng(4)
    pretest = random.normal(50, 8, 150).round(1)
    group = (random.random(150) < 0.2 + pretest / 400).astype(int)
    data = pd.DataFrame(
        {
            "pupil": random.permutation(150) + 1001,
            "group": group,
            "age": random.integers(10, 15, 150),
            "pretest": pretest,
            "score": (pretest + 5 * group + random.normal(0, 2, 150)).round(1),
        }
    )
    data.loc[::17, "pretest"] = np.nan
    data.loc[::13, "score"] = np.nan
    return data


def as_csv(data):
    return data.to_csv(index=False).encode()


def messy_file():
    data = pupils().drop(columns="score").fillna(-99)
    data["group"] = (data["group"] + 1).astype("Int64")
    data.loc[UNASSIGNED, "group"] = None
    return ("Reading study, autumn\n" + data.to_csv(sep=";", decimal=",", index=False)).encode()


def messy_workbook():
    scores = pupils()[["pupil", "score"]].sample(frac=1, random_state=1)
    scores = scores.rename(columns={"pupil": "Pupil no."})
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as workbook:
        for sheet, change in {"Pilot": -1, "Final": 1}.items():
            rows = scores.assign(score=change * scores["score"]).fillna(999)
            rows.to_excel(workbook, sheet_name=sheet, index=False, startrow=2)
            workbook.sheets[sheet]["A1"] = f"{sheet} scores, summer"
    return content.getvalue()


def plain_effect(api):
    job = api.succeeded(PLAIN_SPEC, as_csv(pupils().drop(UNASSIGNED)))
    analysis = api.succeeded({"outcomes": ["score"]}, path=job["links"]["effects"])
    return pytest.approx(recommended(analysis["result"]))
