"""What each role checks of the store before it starts."""

import logging
import time
from contextlib import closing

from entirematch.cli.processes.errors import StartError
from entirematch.runtime.settings import Settings
from entirematch.store.errors import StoreUnavailable, TablesUnavailable, Unfit
from entirematch.store.store import Store

_PATIENCE_SECONDS = 3

log = logging.getLogger(__name__)


def silence_of(store: Store, warn: bool = True) -> str | None:
    """Why Redis does not answer, if it does not. Raises for what waiting will not cure."""
    try:
        store.check()
        for risk in store.risks() if warn else ():
            log.warning(risk)
    except TablesUnavailable as error:
        raise StartError(error.advice) from None
    except Unfit as error:
        raise StartError(str(error)) from None
    except StoreUnavailable as error:
        cause = str(error.__cause__).rstrip(".")
        # A port that speaks TLS hangs up on plain text, and a plain one never answers TLS.
        mismatch = any(word in cause.lower() for word in ("reset", "closed", "timeout"))
        hint = " Check whether it needs rediss:// (TLS) or redis://." if mismatch else ""
        return f"Redis does not answer at ENTIREMATCH_REDIS_URL: {cause}.{hint}"
    return None


def wait_for_store(store: Store) -> str | None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while (silence := silence_of(store)) and time.monotonic() < deadline:
        time.sleep(0.2)
    return silence


def check_store(settings: Settings) -> None:
    """A role may start before Redis does, so its absence is only a warning."""
    with closing(Store(settings)) as store:
        if silence := wait_for_store(store):
            log.warning(f"{silence} Starting without it.")
