"""The server's bearer token, and the addresses and names that are safe without one."""

import hmac
import ipaddress
import os
import secrets
from dataclasses import dataclass
from typing import Self
from urllib.parse import urlsplit

TOKEN_VARIABLE = "LCG_TOKEN"
PRIVATE_DOMAINS = (".localhost", ".local", ".internal", ".svc")  # Public DNS gives out no name under these.


@dataclass(frozen=True, repr=False)
class TokenDigest:
    """This can check a token and does not hold it, so it may be an argument of a deployment."""

    salt: bytes
    digest: bytes

    @classmethod
    def from_environment(cls) -> Self | None:
        if not (token := os.environ.get(TOKEN_VARIABLE)):
            return None
        salt = secrets.token_bytes(16)
        return cls(salt, hmac.digest(salt, b"Bearer " + os.fsencode(token), "sha256"))

    def accepts(self, authorization: str) -> bool:
        """Say whether an Authorization header carries the token."""
        return hmac.compare_digest(hmac.digest(self.salt, authorization.encode("latin-1"), "sha256"), self.digest)


def is_loopback(host: str) -> bool:
    """Say whether only this machine can reach `host`, in which case the server needs no token."""
    try:
        return host == "localhost" or ipaddress.ip_address(host.removeprefix("::ffff:")).is_loopback
    except ValueError:
        return False


def is_private(host: str) -> bool:
    """Say whether `host` is an address, or a name that no other site can own and then point at this server."""
    try:
        return bool(ipaddress.ip_address(host))
    except ValueError:
        return host.replace("-", "").isalnum() or host.endswith(PRIVATE_DOMAINS)


def host_of(url: str) -> str:
    """Return the host in lower case and without its port, or nothing if the URL is malformed."""
    try:
        return (urlsplit(url).hostname or "").removesuffix(".")
    except ValueError:
        return ""
