"""The system's Firefox, driven by its own Marionette protocol. Playwright needs its own build."""

import json
import os
import socket
from contextlib import contextmanager

from tests.support.processes import PATIENCE, Program

_PREFERENCES = {
    "marionette.port": 0,  # any that is free
    # Without these, Firefox calls home. The tests' servers go by address, so it needs no name.
    "network.dns.disabled": True,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "dom.push.connection.enabled": False,
}


class _Firefox(Program):
    def __init__(self, path, profile):
        self.port_file = profile / "MarionetteActivePort"
        lines = [f'user_pref("{name}", {json.dumps(on)});' for name, on in _PREFERENCES.items()]
        (profile / "user.js").write_text("\n".join(lines))
        command = [path, "--headless", "--marionette", "--no-remote", "--profile", profile]
        super().__init__(command, profile / "firefox.log", env=os.environ | {"HOME": str(profile)})

    def ready(self):
        return self.port_file.exists() and self.port_file.read_text()


class Tab:
    """Elements are found by XPath, and waited for until neither they nor a parent are hidden."""

    def __init__(self, stream):
        self._stream = stream
        self._receive()  # the greeting
        self.send("NewSession", timeouts={"implicit": 1000 * PATIENCE})

    def _receive(self):
        length = b"".join(iter(lambda: self._stream.read(1) or b":", b":"))
        return json.loads(self._stream.read(int(length)))

    def send(self, command, **parameters):
        message = json.dumps([0, 1, f"WebDriver:{command}", parameters]).encode()
        self._stream.write(b"%d:%s" % (len(message), message))
        self._stream.flush()
        _, _, error, result = self._receive()
        assert not error, error
        return result.get("value")

    def find(self, xpath):
        shown = f"{xpath}[not(ancestor-or-self::*[@hidden])]"
        [element] = self.send("FindElement", using="xpath", value=shown).values()
        return element

    def click(self, xpath):
        self.send("ElementClick", id=self.find(xpath))

    def type(self, xpath, text):
        self.send("ElementSendKeys", id=self.find(xpath), text=str(text))


@contextmanager
def firefox(path, profile):
    """The tab of a Firefox whose profile is this empty folder."""
    with _Firefox(path, profile) as program:
        address = ("127.0.0.1", int(program.ready()))
        with socket.create_connection(address) as connection, connection.makefile("rwb") as stream:
            yield Tab(stream)
