"""The server's bearer token. Only a salted digest of it leaves the process that reads it."""

import hmac
import ipaddress
import os
import secrets
from dataclasses import dataclass
from typing import Self

TOKEN_VARIABLE = "LCG_TOKEN"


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
