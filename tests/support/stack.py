"""A live `entirematch serve`: gunicorn, Celery and the embedded server."""

import json
import re
from functools import cached_property
from pathlib import Path

from entirematch.runtime.settings import Settings
from entirematch.store.store import Store
from tests.support.processes import ENTIREMATCH, Program, environment


class Stack(Program):
    """`with Stack(folder, max_rows=10) as stack:` takes any field of `Settings`."""

    def __init__(self, folder, executable=ENTIREMATCH, **settings):
        self.folder = Path(folder)
        self.data_dir = Path(settings.pop("data_dir", self.folder / "data"))
        self.keys = [key for key in settings.get("api_keys", "").split(",") if key]
        self.url = None
        settings = {"port": 0, "workers": 2, "api_processes": 1, "drain_seconds": 1} | settings
        super().__init__(
            [executable, "serve", "--data-dir", self.data_dir],
            self.folder / "serve.log",
            env=environment(**settings),
            cwd=self.folder,
        )

    def ready(self):
        if found := re.search(r"ready at (http://\S+:(\d+))\n", self.latest_logs()):
            self.url = found[1]
            self.env["ENTIREMATCH_PORT"] = found[2]  # so that a restart keeps the address
        return found

    @property
    def redis_url(self):
        if given := self.env.get("ENTIREMATCH_REDIS_URL"):
            return given
        notes = json.loads((self.data_dir / "running.json").read_text())
        return f"unix://{notes['socket']}/store.sock"

    @cached_property
    def store(self):
        return Store(Settings.from_env(self.env | {"ENTIREMATCH_REDIS_URL": self.redis_url}))

    def launch(self):
        self.__dict__.pop("store", None)  # the socket may move
        return super().launch()
