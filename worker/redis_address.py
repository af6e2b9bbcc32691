"""Where Redis is: one server, or the primary that a set of sentinels names."""

import re
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote, urlsplit

_SENTINEL_PORT = 26_379
_SENTINEL_URL = re.compile(
    r"(?P<scheme>rediss?)\+sentinel://(?P<login>[^/?#]*@)?(?P<hosts>[^/?#@]+)"
    r"/(?P<name>[^/?#]+)(?P<rest>(/[0-9]*)?(\?.*)?)"
)


@dataclass(frozen=True, repr=False)
class RedisAddress:
    # As redis-py reads it. Under Sentinel its host means nothing.
    url: str
    sentinels: list[tuple[str, int]] = field(default_factory=list)
    primary_name: str = ""

    @classmethod
    def parse(cls, url: str) -> "RedisAddress":
        """Raises ValueError, whose text may quote the password."""
        if found := _SENTINEL_URL.fullmatch(url):
            places = [urlsplit(f"//{host.strip()}") for host in found["hosts"].split(",")]
            if not all(place.hostname for place in places):
                raise ValueError("a sentinel has no host")
            address = cls(
                f"{found['scheme']}://{found['login'] or ''}primary{found['rest']}",
                [(str(place.hostname), place.port or _SENTINEL_PORT) for place in places],
                unquote(found["name"]),
            )
        else:
            # Celery's spelling of a Unix socket.
            address = cls(
                url.replace("redis+socket://", "unix://", 1).replace("virtual_host=", "db=", 1)
            )
        address.options()
        if urlsplit(address.url).port == 0:
            raise ValueError("port 0")
        return address

    def options(self) -> dict[str, Any]:
        from redis.connection import parse_url  # Slow, and local commands need only settings.

        options: dict[str, Any] = parse_url(self.url)  # type: ignore[no-untyped-call]
        return options

    def tls(self) -> dict[str, Any] | None:
        if not self.url.startswith("rediss:"):
            return None
        return {name: value for name, value in self.options().items() if name.startswith("ssl_")}

    def login(self, prefix: str = "") -> dict[str, Any]:
        """How to connect to the primary or, with the prefix "sentinel_", to a sentinel."""
        options, tls = self.options(), self.tls()
        login = {name: options.get(prefix + name) for name in ("username", "password")}
        return login if tls is None else {**login, "ssl": True, **tls}
