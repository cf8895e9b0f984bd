"""Upload once, match many times."""

from typing import Any

from entirematch.schemas import answers
from entirematch.schemas.requests import PageQuerySchema
from entirematch.service.answers.documents import dataset_document, paging
from entirematch.service.context import current_store
from entirematch.service.guards.access import current_owner
from entirematch.service.intake import bodies
from entirematch.service.intake.submissions import submit_dataset
from entirematch.service.routes import manual
from entirematch.service.routes.blueprint import Blueprint

blueprint = Blueprint(
    "datasets", __name__, url_prefix="/v1/datasets", description="Upload once, match many times."
)


@blueprint.route("", methods=["POST"])
@blueprint.doc(**manual.DATASET)
@blueprint.answer(201, answers.Dataset, headers=manual.LOCATION)
def create_dataset() -> tuple[dict[str, Any], dict[str, str]]:
    """Upload a table

    The answer tells how each column was read.
    """
    with bodies.received(("file", "name", "reading")) as body:
        document = dataset_document(submit_dataset(body))
    return document, {"Location": document["links"]["self"]}


@blueprint.route("")
@blueprint.arguments(PageQuerySchema, location="query")
@blueprint.answer(200, answers.DatasetPage)
def list_datasets(query: dict[str, Any]) -> dict[str, Any]:
    """List your datasets"""
    datasets, total = current_store().datasets.page(current_owner(), **query)
    return {"datasets": [dataset_document(dataset) for dataset in datasets], **paging(query, total)}


@blueprint.route("/<dataset_id>")
@blueprint.answer(200, answers.Dataset)
def get_dataset(dataset_id: str) -> dict[str, Any]:
    """See a dataset's columns"""
    return dataset_document(current_store().datasets.get(current_owner(), dataset_id))


@blueprint.route("/<dataset_id>", methods=["DELETE"])
@blueprint.response(204)
def delete_dataset(dataset_id: str) -> None:
    """Delete a dataset

    Jobs made from it go on working, so its rows are erased when the last of them is.
    """
    if not current_store().set_aside.delete(current_owner(), "dataset", dataset_id):
        current_store().datasets.delete(current_owner(), dataset_id)
