"""Services that let a client down: a proxy that loses answers, and an API with no worker."""

import threading
from collections import Counter
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import requests
from werkzeug.serving import make_server

from entirematch.runtime.settings import Settings
from entirematch.service.app import create_app


@contextmanager
def flaky_proxy(url):
    """Every POST reaches the service. The first try's connection is then cut, the second gets a
    503, and the third gets its answer. Yields the proxy's URL and the tries by path."""
    tries = Counter()

    class Handler(BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            names = ("Authorization", "Content-Type", "Idempotency-Key")
            headers = {name: self.headers[name] for name in names if name in self.headers}
            answer = requests.request(
                self.command, url + self.path, data=body, headers=headers, timeout=120
            )
            status, content = answer.status_code, answer.content
            if self.command == "POST":
                tries[self.path] += 1
                if tries[self.path] % 3 == 1:
                    return
                if tries[self.path] % 3 == 2:
                    status, content = 503, b"<html>Try later</html>"
            self.send_response(status)
            self.send_header("Retry-After", "0")
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = forward

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", tries
        finally:
            server.shutdown()


@contextmanager
def served_without_workers(redis_url):
    """The API alone, so that every job stays queued. Yields its URL."""
    server = make_server("127.0.0.1", 0, create_app(Settings(redis_url=redis_url)), threaded=True)
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.port}"
    finally:
        server.shutdown()
