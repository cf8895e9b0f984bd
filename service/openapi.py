"""Write the OpenAPI document: python -m entirematch.service.openapi openapi.yaml"""

import json
import sys
from pathlib import Path

import yaml

from entirematch.runtime.settings import Settings
from entirematch.service.app import create_app

_HEADING = "# Generated from schemas/ and service/routes/ by `make openapi`. Do not edit.\n"


def openapi_yaml() -> str:
    app = create_app(Settings(redis_url="redis://unused"))
    document = json.loads(app.test_client().get("/openapi.json").data)
    ordered = {key: document[key] for key in ("openapi", "info", "tags", "paths", "components")}
    return _HEADING + yaml.safe_dump(ordered, sort_keys=False, allow_unicode=True, width=100)


if __name__ == "__main__":
    (target,) = sys.argv[1:]
    Path(target).write_text(openapi_yaml(), encoding="utf-8")
