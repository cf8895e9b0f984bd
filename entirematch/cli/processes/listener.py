"""The socket that the API answers on."""

import ipaddress
import socket

from entirematch.cli.processes.errors import StartError
from entirematch.runtime.settings import Settings


def listen(settings: Settings) -> socket.socket:
    host, port = settings.host.strip("[]"), settings.port
    try:
        found = socket.getaddrinfo(
            host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
        )
        family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        if not settings.keys and not ipaddress.ip_address(address[0]).is_loopback:
            raise StartError(
                f"Without keys, anyone who can reach {address[0]} could read every job, so the"
                " service binds only to loopback. Set ENTIREMATCH_API_KEYS, or use"
                " --host 127.0.0.1."
            )
        return socket.create_server(address, family=family, backlog=2048)
    except (OSError, UnicodeError) as error:
        reason = str(getattr(error, "strerror", error)).split(" (while")[0]
        raise StartError(
            f"Cannot listen on {host} port {port}: {reason}. Choose another --port or --host."
        ) from None


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
