"""The data folder, which one `serve` at a time may use."""

import fcntl
import json
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
from click import ClickException

# A Unix socket's path holds about 100 bytes, and Celery's URL for it only plain characters.
_USABLE_SOCKET_PATH = re.compile(r"[A-Za-z0-9_./-]{1,100}")
_OWN_ENTRIES = {"run", "running.json", "serve.lock", "store", "store.log"}


class FolderInUse(ClickException):
    """Another process holds the data folder's lock."""

    pass


class DataFolder:
    """The folder of the embedded store, its socket, and notes on the processes that use it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._notes = path / "running.json"
        self._socket_folder: str | None = None

    def make_store(self) -> None:
        """Make `store/`, and keep it out of git even if the data folder has other files."""
        folder = self.path / "store"
        folder.mkdir(mode=0o700, exist_ok=True)
        _keep_out_of_git(folder)

    def socket_path(self) -> Path:
        """Return a path for the server's socket, in a folder that only this user can enter."""
        folder = self.path / "run"
        if _USABLE_SOCKET_PATH.fullmatch(str(folder / "store.sock")):
            folder.mkdir(exist_ok=True)
            folder.chmod(0o700)
        else:
            folder = Path(tempfile.mkdtemp(prefix="entirematch-", dir="/tmp"))
        self._socket_folder = str(folder)
        return folder / "store.sock"

    def note(self, pids: Iterable[int]) -> None:
        """Write down what the next `serve` must clear away if this one is killed."""
        processes = []
        for pid in pids:
            with suppress(psutil.Error):
                processes.append([pid, psutil.Process(pid).create_time()])
        notes = {"folder": self._identity(), "processes": processes, "socket": self._socket_folder}
        self._notes.write_text(json.dumps(notes))

    def noted_socket(self) -> Path | None:
        """Return the embedded server's socket, while another process has the folder."""
        with suppress(OSError, ValueError):
            if folder := json.loads(self._notes.read_text())["socket"]:
                return Path(folder, "store.sock")
        return None

    def clear(self) -> None:
        """End the processes and remove the socket that the notes list."""
        try:
            notes = json.loads(self._notes.read_text())
        except (OSError, ValueError):
            return
        if notes["folder"] != self._identity():
            return  # a copy, whose notes are about a service that may well be running
        for pid, started in notes["processes"]:
            with suppress(psutil.Error):
                # The start time tells our process from a later one with the same id.
                if (process := psutil.Process(pid)).create_time() == started:
                    for member in (*process.children(recursive=True), process):
                        member.kill()
        if notes["socket"]:
            with suppress(OSError):
                Path(notes["socket"], "store.sock").unlink(missing_ok=True)
                Path(notes["socket"]).rmdir()
        self._notes.unlink()

    def _identity(self) -> list[int]:
        status = self.path.stat()
        return [status.st_dev, status.st_ino]


@contextmanager
def occupy(path: Path) -> Iterator[DataFolder]:
    """Lock the data folder for the block, and clear away what a killed `serve` left in it."""
    path = path.expanduser().resolve()
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        if all(entry.name in _OWN_ENTRIES for entry in path.iterdir()):
            _keep_out_of_git(path)
        lock = os.open(path / "serve.lock", os.O_RDWR | os.O_CREAT, 0o600)
    except OSError as error:
        raise ClickException(
            f"Cannot use {path} as the data folder: {error.strerror}. Choose another --data-dir."
        ) from None
    folder = DataFolder(path)
    with ExitStack() as held:
        held.callback(os.close, lock)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)  # the system frees it when we die
        except BlockingIOError:
            raise FolderInUse(
                f"The data folder {path} is in use by another `entirematch serve`."
                " Stop that one, or choose another --data-dir."
            ) from None
        folder.clear()
        held.callback(folder.clear)
        yield folder


def _keep_out_of_git(folder: Path) -> None:
    with suppress(FileExistsError), (folder / ".gitignore").open("x") as file:
        file.write("*\n")
