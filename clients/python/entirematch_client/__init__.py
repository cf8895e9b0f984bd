"""Match pandas data frames through an entirematch service. Start with `Client`.

The names in `__all__` are the interface. The modules, whose names start with `_`, are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from entirematch_client._messages import EntirematchError, EntirematchWarning

if TYPE_CHECKING:
    from entirematch_client._client import Client, Job
    from entirematch_client._effects import Effects
    from entirematch_client._match import Match

# The version of the whole project. Both Python distributions read it from this line.
__version__ = "0.2.0"

__all__ = ["Client", "Effects", "EntirematchError", "EntirematchWarning", "Job", "Match"]

# Loaded on first use, since the `entirematch` command starts faster without pandas.
_HOMES = {"Client": "_client", "Job": "_client", "Match": "_match", "Effects": "_effects"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
