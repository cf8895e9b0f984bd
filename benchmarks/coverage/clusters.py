"""Clusters that the spec does not name: schools, people with several rows, and one state."""

import numpy as np
import pandas as pd

from benchmarks.coverage.scoring import Simulated, people, scenario, spec_of


def unnamed_schools(
    seed: int, correlation: float = 0.2, crossover: float = 0.0, schools: int = 24, size: int = 15
) -> Simulated:
    """No effect. A third of the schools are treated, and some pupils cross to the other arm."""
    rng = np.random.default_rng([seed, 6])
    school = np.repeat(np.arange(schools), size)
    z = school < schools // 3
    z[rng.choice(len(z), int(np.ceil(crossover * len(z))), replace=False)] ^= True
    a, b, own = rng.normal(size=(3, len(z)))
    table = pd.DataFrame({"z": 1 * z, "a": a + 0.3 * z, "b": b, "code": school})
    shared = rng.normal(size=schools)[school]
    table["y"] = 0.7 * table["a"] + correlation**0.5 * shared + (1 - correlation) ** 0.5 * own
    return Simulated(table, spec_of())


def classes_in_schools(seed: int) -> Simulated:
    """Each school has three classes, and one pupil in twenty has no school on record."""
    simulated = unnamed_schools(seed, crossover=0.03)
    table = simulated.table
    table["room"] = table.index // 5
    table["code"] = table["code"].mask(np.random.default_rng([seed, 60]).random(len(table)) < 0.05)
    return simulated


def repeated_people(seed: int, has_visits: bool = False, has_column: bool = True) -> Simulated:
    """No effect. 120 people: three copies of each, or 1 to 5 visits with outcomes of their own."""
    rng = np.random.default_rng([seed, 7])
    table = people(rng, 35, 85)
    table["y"] = 0.7 * table["a"] + rng.normal(size=len(table))
    times = rng.integers(1, 6, len(table)) if has_visits else 3
    table = table.loc[table.index.repeat(times)].rename_axis("person")
    table = table.reset_index(drop=not has_column)
    if has_visits:
        table["y"] += 0.7 * rng.normal(size=len(table))
    return Simulated(table, spec_of())


def unnamed_states(seed: int, treated: int = 1, states: int = 25, counties: int = 12) -> Simulated:
    """No effect. Counties share their state's yearly shocks, which are half as large as theirs."""
    rng = np.random.default_rng([seed, 14])
    units = people(rng, treated * counties, (states - treated) * counties, 0.3)
    units["state"] = units.index // counties
    units["start"] = 2003 * units.pop("z")
    years = np.arange(6)
    root = np.linalg.cholesky(0.5 ** np.abs(np.subtract.outer(years, years)))
    own, shared = (rng.normal(size=(count, len(years))) @ root.T for count in (len(units), states))
    outcome = 0.1 * np.outer(units["a"], years) + own + 0.5 * shared[units["state"]]
    table = units.loc[units.index.repeat(len(years))].rename_axis("unit").reset_index()
    table["year"] = 2000 + np.tile(years, len(units))
    table["y"] = outcome.ravel()
    panel = {"time": "year", "start": "start"}
    return Simulated(table, {"id": "unit", "covariates": ["a", "b"], "panel": panel})


STUDIES = {
    "unnamed schools": scenario(unnamed_schools),
    "schools with 5% crossing over": scenario(unnamed_schools, crossover=0.05),
    "schools that do not differ": scenario(unnamed_schools, correlation=0.0),
    "classes in schools": scenario(classes_in_schools),
    "copies of people": scenario(repeated_people),
    "copies with no column": scenario(repeated_people, has_column=False),
    "visits of people": scenario(repeated_people, has_visits=True),
    "visits with no column": scenario(repeated_people, has_visits=True, has_column=False),
    "one unnamed state": scenario(unnamed_states),
}
