"""Open the API's port, refusing to expose it to a network by accident."""

import ipaddress
import socket

from core.errors import RankspanError
from worker.settings import Settings


def open_listener(settings: Settings, host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host or "0.0.0.0", port, type=socket.SOCK_STREAM)
        family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        exposed = not ipaddress.ip_address(address[0]).is_loopback
        if exposed and not (settings.keys or settings.allow_open_network):
            raise RankspanError(
                "open_network",
                f"{host} is reachable from other machines and no keys are set. Set "
                "RANKSPAN_API_KEYS, or RANKSPAN_ALLOW_OPEN_NETWORK=true to let anyone in.",
            )
        return socket.create_server(address, family=family, backlog=2048)
    except OSError as error:
        message = f"Cannot listen on {host} port {port}: {error.strerror}."
        raise RankspanError("cannot_listen", message) from None
