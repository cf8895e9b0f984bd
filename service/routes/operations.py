"""Health, metrics and the options. They need no key and tell nothing about any study."""

from typing import Any

from flask import Response, current_app, jsonify
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from entirematch.schemas import answers
from entirematch.schemas.catalogue import catalogue
from entirematch.service.context import current_store
from entirematch.service.problems import retry_later
from entirematch.service.routes.blueprint import Blueprint

blueprint = Blueprint("operations", __name__, description="About the service. These need no key.")


@blueprint.route("/healthz")
@blueprint.answer(200, answers.Health)
def get_health() -> dict[str, Any]:
    """Check that the API process is alive"""
    return {"status": "ok", "version": current_app.config["API_VERSION"]}


@blueprint.route("/readyz")
@blueprint.answer(200, answers.Readiness)
@blueprint.alt_response(503, "Unavailable")
def get_readiness() -> dict[str, Any]:
    """Check that Redis, the table files and a worker are there

    Otherwise 503, with the code `store_unavailable` or `no_worker`.
    """
    current_store().files.prefix()
    workers = current_store().metrics.census().workers
    if not workers:
        raise retry_later(503, "no_worker", "Redis answers, but no worker is taking jobs.", 5)
    return {"status": "ready", "redis": True, "workers": workers}


@blueprint.route("/options.json")
@blueprint.response(200, {"type": "object"})
def list_options() -> Response:
    """List every option and design, for clients that build forms or flags

    `job` and `analysis` give each option under its dotted path, with its `type`, `choices`,
    `default` and `help`. `designs` gives each method, with the `defaults` of the options that are
    `by_design` and that it allows.
    """
    return jsonify(catalogue())


@blueprint.route("/metrics")
@blueprint.file("text/plain")
@blueprint.alt_response(503, "Unavailable")
def get_metrics() -> Response:
    """Get Prometheus metrics, summed over all processes"""
    return Response(generate_latest(current_store().metrics), content_type=CONTENT_TYPE_PLAIN_0_0_4)
