"""Every setting of the service. The field `max_rows` is the variable ENTIREMATCH_MAX_ROWS."""

import difflib
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self
from urllib.parse import parse_qsl, unquote, urlsplit

from redis.connection import parse_url

PREFIX = "ENTIREMATCH_"
_CLIENT_VARIABLES = {"ENTIREMATCH_URL", "ENTIREMATCH_API_KEY", "ENTIREMATCH_ALLOW_HTTP"}
_MB, _GB = 10**6, 10**9
_DAY = 86_400


class SettingsError(ValueError):
    """A setting cannot be used. The message names it and never repeats a secret."""


def _whole(text: str, least: int = 1, most: int = 10**12) -> int:
    if not re.fullmatch(r"[0-9]+", text) or not least <= int(text) <= most:
        raise ValueError(f"must be a whole number from {least} to {most}, not {text!r}")
    return int(text)


def _seconds(text: str) -> float:
    if not re.fullmatch(r"[0-9]{1,10}(\.[0-9]+)?", text) or float(text) == 0:
        raise ValueError(f"must be a number of seconds above 0, not {text!r}")
    return float(text)


def _bytes(text: str) -> int:
    found = re.fullmatch(r"([0-9]+(?:\.[0-9]+)?) *(?:([KMG])(I?)B?|B)?", text.upper())
    if found:
        number, scale, binary = found.groups()
        size = int(float(number) * (1024 if binary else 1000) ** " KMG".index(scale or " "))
        if size > 0:
            return size
    raise ValueError(f"must be a size such as 500000, 200MB or 4GiB, not {text!r}")


def _list(text: str) -> tuple[str, ...]:
    return tuple(item.strip() for item in text.split(",") if item.strip())


def _keys(text: str) -> tuple[str, ...]:
    keys = _list(text)
    if not keys or not all(re.fullmatch(r"[!-~]+", key) for key in keys):
        raise ValueError("must be keys of printable ASCII without spaces, separated by commas")
    return keys


def _owners(text: str) -> tuple[tuple[str, str], ...]:
    """Each name with one of its keys."""
    entries = [re.fullmatch(r"(\w[\w.-]{0,63}) *= *([!-~]+)", item, re.A) for item in _list(text)]
    pairs = [(entry[1], entry[2]) for entry in entries if entry and entry[2].strip("=")]
    if not pairs or len(pairs) < len(entries):
        raise ValueError(
            "must look like firm=KEY1,firm=KEY2, with names of letters, digits, `.`, `_` and `-`,"
            " and keys of printable ASCII without spaces"
        )
    if any(re.fullmatch(r"local|[0-9a-f]{32}", name) for name, _ in pairs):
        raise ValueError("must not use `local` or 32 hex digits as a name: both are taken")
    if len({key for _, key in pairs}) < len(set(pairs)):
        raise ValueError("must not give one key to two owners")
    return tuple(pairs)


def _flag(text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0", "yes", "no"):
        raise ValueError(f"must be true or false, not {text!r}")
    return text.lower() in ("true", "1", "yes")


def _origins(text: str) -> tuple[str, ...]:
    origins = tuple(origin.rstrip("/").lower() for origin in _list(text))
    for origin in origins:
        if not re.fullmatch(r"\*|https?://(\*\.)?[a-z0-9._:\[\]-]+", origin):
            raise ValueError(f"must list origins such as https://example.org, not {origin!r}")
    return origins


def _hosts(text: str) -> tuple[str, ...]:
    hosts = _list(text.lower())
    for host in hosts:
        if not re.fullmatch(r"[a-z0-9._-]+|\[[0-9a-f:]+\]", host):
            raise ValueError(f"must list host names without scheme or port, not {host!r}")
    return hosts


def _public_url(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise ValueError(f"must be an address such as https://match.example.org, not {text!r}")
    return text.rstrip("/")


def _redis_url(text: str) -> str:
    try:
        options: dict[str, Any] = dict(parse_url(text))
    except ValueError:
        raise ValueError(
            "must look like redis://:PASSWORD@HOST:6379/0, rediss://... or unix:///PATH,"
            " with any special characters in the password percent-encoded"
        ) from None
    for name in ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile"):
        if name in options and not text.startswith("rediss://"):
            raise ValueError(f"must start with rediss:// to use {name}")
        if name in options and not os.access(options[name], os.R_OK):
            raise ValueError(f"names as {name} a file that cannot be read: {options[name]}")
    return text


def _tables_url(text: str) -> str:
    """An S3 address as it was given, or a folder's absolute path."""
    parts = urlsplit(text) if "://" in text else None
    if parts is None:
        return str(Path(text).expanduser().absolute())
    if parts.scheme == "file" and parts.netloc in ("", "localhost") and parts.path:
        return unquote(parts.path)
    options = dict(parse_qsl(parts.query, keep_blank_values=True))
    if not (
        text.startswith("s3://")
        and re.fullmatch(r"(.+:.+@)?[a-z0-9][a-z0-9._-]+", parts.netloc)
        and options.keys() <= {"region", "endpoint_override", "scheme"}
        and options.get("scheme", "https") in ("http", "https")
        and all(options.values())
    ):
        raise ValueError(
            "must be a folder, or look like s3://BUCKET/PREFIX?region=REGION, whose only other"
            " options are endpoint_override=HOST:PORT and scheme=http"
        )
    return text


def _level(text: str) -> str:
    if text.upper() not in ("DEBUG", "INFO", "WARNING", "ERROR"):
        raise ValueError(f"must be debug, info, warning or error, not {text!r}")
    return text.upper()


def _setting(default: Any, parse: Callable[[str], Any], secret: bool = False) -> Any:
    return field(default=default, repr=not secret, metadata={"parse": parse})


@dataclass(frozen=True)
class Settings:
    """The settings, each with its default and the parser of its environment variable."""

    # Processes
    host: str = _setting("127.0.0.1", str)
    port: int = _setting(8000, lambda text: _whole(text, 0, 65535))
    data_dir: Path = _setting(Path("entirematch-data"), Path)  # noqa: RUF009
    redis_url: str | None = _setting(None, _redis_url, secret=True)
    tables_url: str | None = _setting(None, _tables_url, secret=True)  # None: tables stay in Redis
    workers: int | None = _setting(None, _whole)  # jobs at once; None: by the number of cores
    cores: int | None = _setting(None, _whole)  # None: all that the process may use
    api_processes: int = _setting(2, _whole)
    log_level: str = _setting("INFO", _level)

    # Access
    api_keys: tuple[str, ...] = _setting((), _keys, secret=True)
    owners: tuple[tuple[str, str], ...] = _setting((), _owners, secret=True)
    proxy_guards: bool = _setting(False, _flag)  # so that forwarded requests need no key
    allowed_hosts: tuple[str, ...] = _setting((), _hosts)
    cors_origins: tuple[str, ...] = _setting((), _origins)
    frame_ancestors: tuple[str, ...] = _setting((), _origins)
    public_url: str | None = _setting(None, _public_url)  # the base of links, behind a proxy
    share_seconds: float = _setting(_DAY, _seconds)
    max_share_seconds: float = _setting(30 * _DAY, _seconds)
    # None keeps jobs until they are deleted, since outcomes may arrive years after the match.
    retention_seconds: float | None = _setting(None, _seconds)
    set_aside_seconds: float = _setting(14 * _DAY, _seconds)  # for files that Redis does not know

    # Limits on a request
    max_body_bytes: int = _setting(500 * _MB, _bytes)
    max_unpacked_bytes: int = _setting(2 * _GB, _bytes)
    max_nesting: int = _setting(16, _whole)
    max_rows: int = _setting(5_000_000, _whole)
    max_columns: int = _setting(5_000, _whole)
    max_cells: int = _setting(200_000_000, _whole)
    max_levels: int = _setting(2_000, _whole)  # of a covariate, which becomes that many columns
    max_group_levels: int = _setting(100_000, _whole)  # of fine balance or exact matching
    max_queued_jobs: int = _setting(1_000, _whole)  # for each owner
    max_requests_per_minute: int = _setting(12_000, _whole)  # for each owner
    max_wait_seconds: float = _setting(60, _seconds)
    max_long_polls: int = _setting(200, _whole)  # in each API process
    max_store_bytes: int = _setting(4 * _GB, _bytes)  # of the embedded server
    max_owner_bytes: int | None = _setting(None, _bytes)
    max_owner_percent: int = _setting(50, lambda text: _whole(text, 1, 100))  # among several

    # Jobs
    max_job_seconds: float = _setting(3_600, _seconds)
    max_job_bytes: int = _setting(8 * _GB, _bytes)
    large_job_rows: int = _setting(20_000, _whole)
    lease_seconds: float = _setting(15, _seconds)
    visibility_seconds: float = _setting(3_600, _seconds)
    drain_seconds: float = _setting(20, _seconds)

    @property
    def keys(self) -> tuple[str, ...]:
        """Every API key, whether or not its owner has a name."""
        return (*self.api_keys, *(key for _, key in self.owners))

    @classmethod
    def from_env(cls, environ: Mapping[str, str] = os.environ) -> Self:
        """Read the variables that are set and not empty. All faults are reported at once."""
        values, faults = {}, []
        for setting in fields(cls):
            name = variable(setting.name)
            if text := environ.get(name, "").strip():
                try:
                    values[setting.name] = setting.metadata["parse"](text)
                except ValueError as error:
                    faults.append(f"{name} {error}.")
        if faults:
            raise SettingsError("\n".join(faults))
        return cls(**values)


def variable(name: str) -> str:
    """Return the environment variable of a setting."""
    return PREFIX + name.upper()


def misspellings(environ: Mapping[str, str] = os.environ) -> Iterator[str]:
    """Yield a warning for each ENTIREMATCH_ variable that nothing reads."""
    known = [setting.name.upper() for setting in fields(Settings)]
    for name in sorted(environ.keys() - _CLIENT_VARIABLES):
        if name.startswith(PREFIX) and (short := name.removeprefix(PREFIX)) not in known:
            close = difflib.get_close_matches(short, known, n=1)
            hint = f" Did you mean {variable(close[0])}?" if close else ""
            yield f"{name} is not a setting and has no effect.{hint}"
