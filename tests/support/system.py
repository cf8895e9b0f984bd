"""Programs of the system, which a machine with only Python and make lacks."""

import functools
import inspect
import os
import shutil
from pathlib import Path

import pytest

_source_of = functools.cache(inspect.getsource)


def sources_of(test):
    """The source of a collected test and of each of its fixtures."""
    fixtures = [overrides[-1].func for overrides in test._fixtureinfo.name2fixturedefs.values()]
    return map(_source_of, [test.function, *fixtures])


def give_up(reason):
    """Skips the test, except in CI, which must run everything."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def need_program(*names):
    """The path of the first of these that is installed. Gives up if none is."""
    folders = os.get_exec_path()
    # Debian keeps servers in sbin, which is on root's PATH alone.
    folders += [str(Path(folder).parent / "sbin") for folder in folders]
    for name in names:
        if path := shutil.which(name, path=os.pathsep.join(folders)):
            return path
    return give_up(f"needs {names[0]}")
