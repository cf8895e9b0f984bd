import pytest
from marshmallow import ValidationError

from entirematch.contract.declaring import declarations
from entirematch.contract.options.design import DesignSpec
from entirematch.matching.designs.table import DESIGNS
from entirematch.matching.spec import MatchSpec
from entirematch.schemas.faults import faults_by_field
from entirematch.schemas.spec import SpecSchema

LEAST = {"treatment": "treat", "covariates": ["age"]}


def load(**keys):
    return SpecSchema().load(LEAST | keys)


def faults(**keys):
    with pytest.raises(ValidationError) as raised:
        load(**keys)
    return {k: " ".join(v) for k, v in faults_by_field(raised.value, SpecSchema()).items()}


def test_defaults_are_those_of_the_statistics():
    assert MatchSpec.from_mapping(load()) == MatchSpec("treat", ("age",))


def test_a_loaded_design_has_every_option():
    assert load()["design"].keys() == declarations(DesignSpec).keys()


@pytest.mark.parametrize("method", DESIGNS)
@pytest.mark.parametrize("distance", [{}, {"caliper": None}, {"metric": "supplied"}])
def test_a_spec_with_its_defaults_loads_as_itself(method, distance):
    filled = load(design={"method": method}, distance=distance)
    assert SpecSchema().load(filled) == filled


def test_only_supplied_distances_lack_a_default_caliper():
    assert load(distance={"metric": "mahalanobis"})["distance"]["caliper"]["width"] == 0.5
    assert load(distance={"metric": "supplied"})["distance"]["caliper"] is None
    asked = load(distance={"metric": "supplied", "caliper": {"width": 0.2}})
    assert asked["distance"]["caliper"]["penalty"] == 1000


def test_null_means_the_default():
    nulls = {"method": None, "max_controls": None, "fine_balance": None, "exact": None}
    assert load(design=nulls, distance=None, categorical=None, reading=None) == load()


@pytest.mark.parametrize(
    ("given", "layers"),
    [
        ("a", [["a"]]),
        (["a", "b"], [["a", "b"]]),
        ([["a"], ["a", "b"]], [["a"], ["a", "b"]]),
        (["a", ["a", "b"]], [["a"], ["a", "b"]]),
        ([[["a"], ["b"]]], [["a", "b"]]),
        ([], []),
        ([[]], []),
    ],
)
def test_layers(given, layers):
    assert load(design={"fine_balance": given})["design"]["fine_balance"] == layers


def test_jsonlite_shapes():
    boxed = {
        "treatment": ["treat"],
        "covariates": "age",
        "id": {},
        "design": {"max_controls": [3.0], "balance_target": {"age": [0.05]}},
        "distance": {"within": {"age": [2]}, "caliper": {"hard": [True]}},
    }
    assert SpecSchema().load(boxed) == load(
        design={"max_controls": 3, "balance_target": {"age": 0.05}},
        distance={"within": {"age": 2}, "caliper": {"hard": True}},
    )


@pytest.mark.parametrize(
    ("design", "key", "alternative"),
    [
        ({"method": "full", "fine_balance": ["a"]}, "fine_balance", "`entire_number`"),
        ({"method": "variable_ratio", "fine_balance": ["a"]}, "fine_balance", "`design.exact`"),
        ({"method": "full", "balance_target": 0.05}, "balance_target", "`fixed_ratio`"),
        ({"method": "variable_ratio", "balance_target": 0.1}, "balance_target", "`fixed_ratio`"),
        ({"ratio": 2}, "ratio", "`fixed_ratio`"),
        ({"min_controls": 2}, "min_controls", "`variable_ratio`"),
        ({"method": "fixed_ratio", "total_controls": 9}, "total_controls", "`variable_ratio`"),
        ({"method": "fixed_ratio", "max_controls": 3}, "max_controls", "`design.ratio`"),
        ({"method": "full", "min_controls": 2}, "min_controls", "`variable_ratio`"),
        ({"common_support": "subset", "max_treated": 3}, "max_treated", "`share`"),
        ({"method": "fixed_ratio", "max_treated": 3}, "max_treated", "`share`"),
        ({"method": "auto", "common_support": "subset"}, "common_support", "`entire_number`"),
        ({"method": "variable_ratio", "min_controls": 6}, "min_controls", "`design.max_controls`"),
    ],
)
def test_a_meaningless_design_is_refused_with_the_alternative(design, key, alternative):
    found = faults(design=design)
    assert list(found) == [f"design.{key}"]
    assert alternative in found[f"design.{key}"]


def test_a_score_is_supplied_or_fitted_but_not_both():
    assert list(faults(propensity={"column": "e", "covariates": ["a"]})) == [
        "propensity.covariates"
    ]


@pytest.mark.parametrize("value", [2.5, "2", True, 0, -1, 1001, 1e300, float("nan"), [1, 2]])
def test_a_count_is_never_coerced(value):
    assert list(faults(design={"max_controls": value})) == ["design.max_controls"]


@pytest.mark.parametrize("value", [0, -0.1, "0.05", True, float("inf"), 10**400, {"age": 0}, []])
def test_a_target_is_a_positive_number(value):
    assert list(faults(design={"balance_target": value})) == ["design.balance_target"]


def test_all_faults_come_at_once_with_suggestions():
    found = faults(
        covariate=["age"],
        caliper=0.2,
        categorical=["a", 7],
        design={"method": "ful", "fine_balnce": ["a"]},
        distance={"caliper": 0.2, "within": {"age": -1}, "zzz": 1},
    )
    assert found == {
        "covariate": "Unknown key. Did you mean `covariates`?",
        "caliper": "Unknown key here. Did you mean `distance.caliper`?",
        "categorical": "Item 2: Give a column's name, in quotes.",
        "design.method": "Choose one of entire_number, fixed_ratio, variable_ratio, full, auto. "
        "Did you mean `full`?",
        "design.fine_balnce": "Unknown key. Did you mean `fine_balance`?",
        "distance.caliper": 'Give an object, as in {"width": 0.2}, or null.',
        "distance.within": '"age": Give a limit of 0 or more.',
        "distance.zzz": "Unknown key. The keys here are metric, pairs, caliper, within.",
    }


@pytest.mark.parametrize("width", [{}, {"width": None}, {"width": {}}])
def test_a_caliper_in_the_units_of_the_score_needs_its_width(width):
    found = faults(distance={"caliper": {"units": "score"} | width})
    assert "no default" in found["distance.caliper.width"]
    assert load(distance={"caliper": {"units": ["score"], "width": [0]}})["distance"]["caliper"]
