"""Serving under the path in ENTIREMATCH_PUBLIC_URL, whether or not the proxy takes it off.

`links` stay relative to the service's own root, because clients put their base URL before them.
"""

from collections.abc import Iterable
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from flask import Flask, Response
from werkzeug.exceptions import HTTPException, NotFound

from entirematch.runtime.settings import Settings


def sub_path(settings: Settings) -> str:
    """Return the public URL's path, percent-encoded. It is empty at the root of a host."""
    path = urlsplit(settings.public_url or "").path.strip("/")
    return f"/{quote(unquote(path))}" if path else ""


def serve_under(app: Flask, prefix: str) -> None:
    """Answer at every route both with and without the prefix."""
    if not prefix:
        return
    inner, script_name = app.wsgi_app, unquote(prefix, "latin-1")

    def is_route(path: str) -> bool:
        try:
            app.url_map.bind("").match(path)
        except HTTPException as error:
            return not isinstance(error, NotFound)
        return True

    def outer(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        path = environ["PATH_INFO"]
        # Twice, for a client that puts its base URL before `Location` too.
        for _ in range(2):
            if f"{path}/".startswith(f"{script_name}/") and not is_route(path):
                path = path.removeprefix(script_name)
        environ.update(SCRIPT_NAME=script_name, PATH_INFO=path)
        return inner(environ, start_response)

    app.wsgi_app = outer  # type: ignore[method-assign]

    @app.after_request
    def prefix_location(response: Response) -> Response:
        if response.status_code in (201, 202) and response.location:
            response.location = prefix + response.location
        return response
