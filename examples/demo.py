"""Start the service, match the Lalonde study two ways, estimate its effect, and stop.

Run it with `make demo`. It shows the commands, which you could type yourself.
"""

import json
import os
import shlex
import signal
import subprocess
import sys
import sysconfig
import tempfile
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

EXAMPLES = Path(os.path.relpath(Path(__file__).parent))
OUTPUT = Path("demo-output")
COMMAND = str(Path(sysconfig.get_path("scripts")) / "entirematch")
READY = "entirematch is ready at "
# The demo has a service of its own, whatever settings this shell has for another.
ENVIRONMENT = {k: v for k, v in os.environ.items() if not k.startswith("ENTIREMATCH_")}


@contextmanager
def service() -> Iterator[str]:
    log_path = OUTPUT / "service.log"
    with (
        tempfile.TemporaryDirectory() as folder,
        log_path.open("w") as log,
        subprocess.Popen(
            [COMMAND, "serve", "--port", "0", "--data-dir", folder],
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            env=ENVIRONMENT,
        ) as process,
    ):
        try:
            ready = next((line for line in process.stdout or () if line.startswith(READY)), None)
            if ready is None:
                sys.exit(f"The service did not start:\n{log_path.read_text()}")
            yield ready.removeprefix(READY).strip()
        finally:
            process.terminate()


def entirematch(url: str, *arguments: str) -> None:
    say(f"$ entirematch {shlex.join(arguments)}")
    run = subprocess.run([COMMAND, *arguments], env=ENVIRONMENT | {"ENTIREMATCH_URL": url})
    if run.returncode:
        sys.exit(run.returncode)


def submit(url: str, name: str, *flags: str) -> None:
    study = str(EXAMPLES / "lalonde.csv"), "--spec", str(EXAMPLES / "lalonde.spec.json")
    entirematch(url, "submit", *study, *flags, "--out", str(OUTPUT / f"{name}.units.csv"))


def latest_job(url: str) -> str:
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
        f"{url}/v1/jobs"
    ) as jobs:
        return str(json.load(jobs)["jobs"][0]["id"])


def say(text: str) -> None:
    print(text, flush=True)


def main() -> None:
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    OUTPUT.mkdir(exist_ok=True)
    say("Starting Redis, gunicorn and a Celery worker. The first start compiles the solver.")
    with service() as url:
        say(f"The service is ready at {url}.")
        say("\n1. The paper's match: the entire number, with fine balance on race and degree.\n")
        submit(url, "lalonde")
        say("\n2. The effect of training on earnings in 1978. The experiment found $1,794.\n")
        report = str(OUTPUT / "lalonde.report.html")
        entirematch(url, "effects", latest_job(url), "--outcomes", "re78", "--report", report)
        say("\n3. The automatic match, for taking the sets into a model of your own.\n")
        its_report = str(OUTPUT / "lalonde-auto.report.html")
        submit(url, "lalonde-auto", "--method", "auto", "--report", its_report)
    say(f"\nThe service has stopped. Open {report} in a browser.")
    say("`make serve` keeps one running for your own data.")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
