"""The faults of one request, gathered so that they can be refused all at once."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from marshmallow import Schema, ValidationError

from entirematch.reading.faults import TableError
from entirematch.schemas.faults import Faults, faults_by_field
from entirematch.schemas.options import shared_instance
from entirematch.service.problems import Problem, refusal


class RequestFaults:
    def __init__(self) -> None:
        self._faults: Faults = {}
        self._too_large = False

    def add(self, field: str, message: str) -> None:
        self._faults.setdefault(field, []).append(message)

    def faulty(self, field: str) -> bool:
        return any(f"{found}.".startswith(f"{field}.") for found in self._faults)

    def load(self, schema_class: type[Schema], document: Any) -> dict[str, Any]:
        """The valid part of the document, so that it can still be checked against the data."""
        if not isinstance(document, Mapping):
            raise refusal({"spec": ["Give a JSON object, in braces."]})
        schema = shared_instance(schema_class)
        try:
            return dict(schema.load(document))
        except ValidationError as error:
            self._faults |= faults_by_field(error, schema)
            return dict(error.valid_data or {})

    @contextmanager
    def tables(self, field: str | None = None) -> Iterator[None]:
        """Note the faults of the block, under `field` if given, and carry on after it."""
        try:
            yield
        except TableError as error:
            self._too_large |= error.too_large
            refused = set(self._faults)  # what follows from a refused option is only noise
            for fault in error.faults:
                if fault.field not in refused:
                    self.add(field or fault.field, fault.message)

    def refusal(self) -> Problem:
        return refusal(self._faults, self._too_large)

    def refuse_if_faulty(self) -> None:
        if self._faults:
            raise self.refusal()
