"""Who may call `/v1`, and whose jobs they see."""

import hashlib
import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from core.errors import RankspanError
from worker.settings import Settings

ANONYMOUS = "anonymous"


def _digest(key: bytes) -> str:
    return hashlib.sha256(key).hexdigest()


class Access:
    def __init__(self, settings: Settings) -> None:
        # Comparing digests leaks nothing through timing, and keeps the keys out of the store.
        first = {key: lineage[0] for lineage in settings.key_lineages for key in lineage}
        self._owners = {
            _digest(key.encode()): _digest(first.get(key, key).encode()) for key in settings.keys
        }
        self._origins = settings.origins
        self._hosts = {"localhost", *settings.hosts}

    def owner(self, headers: Headers) -> str:
        if not self._owners:
            self._refuse_other_sites(headers)
            return ANONYMOUS
        scheme, _, key = headers.get("authorization", "").partition(" ")
        owner = self._owners.get(_digest(key.strip().encode("latin-1")))
        if scheme.lower() != "bearer" or owner is None:
            raise RankspanError("unauthorized", "Send a valid key as 'Authorization: Bearer KEY'.")
        return owner

    def _refuse_other_sites(self, headers: Headers) -> None:
        """Without keys, any page open in the user's browser could reach this port."""
        host = headers.get("host", "localhost").lower()
        # A name that we do not know may be a stranger's, pointed at this machine (DNS rebinding).
        if not self._is_ours(host):
            raise RankspanError(
                "forbidden_host",
                "With no API keys, the service answers only to IP addresses, localhost and the "
                "names in RANKSPAN_ALLOWED_HOSTS.",
            )
        origin = headers.get("origin", f"http://{host}").lower()
        if origin.partition("://")[2] != host and origin not in self._origins:
            raise RankspanError(
                "forbidden_origin",
                "Pages on other origins cannot use this API, unless RANKSPAN_CORS_ORIGINS lists "
                "them. A proxy must pass on the Host header.",
            )

    def _is_ours(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if name not in self._hosts:
                ipaddress.ip_address(name)
        except ValueError:
            return False
        return True
