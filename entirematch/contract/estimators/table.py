"""Every estimator, in the order of an analysis's rows."""

from entirematch.contract.estimators.adjusted import Adjusted
from entirematch.contract.estimators.corrected import Corrected
from entirematch.contract.estimators.plain import Plain
from entirematch.contract.estimators.unmatched import Unmatched

ESTIMATORS = {each.name: each for each in (Plain(), Adjusted(), Corrected(), Unmatched())}


def preference(name: str) -> int:
    return ESTIMATORS[name].preference
