"""The settings are what an operator chooses. They are the arguments of the Serve application."""

import os
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, field_validator

from lcg.cluster.connection import cores
from lcg.cluster.storage import is_uri
from lcg_core.errors import InputError
from lcg_models.store import PolicyName
from lcg_serve.auth import TOKEN_VARIABLE, is_loopback

Count = Annotated[int, Field(ge=1)]
HostName = Annotated[str, StringConstraints(to_lower=True, pattern=r"^[\w-]+(\.[\w-]+)*$")]


class Limits(BaseModel):
    """These hold for one HTTP request. A batch's networks share `messages`, `arcs` and `seconds`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    body_bytes: Count = 4 * 2**20
    nesting: int = Field(32, ge=5, le=200)
    messages: Count = 20_000
    arcs: Count = Field(300_000, description="After splitting for streams.")
    streams: Count = 8
    verified_streams: Count = Field(64, description="Of a scheme sent to be verified.")
    dimensions: Count = Field(256, description="Of a scheme or a plan sent to be verified.")
    plan_links: Count = Field(500, description="Of a plan. The gains of 500 links fill about half of `body_bytes`.")
    policy_messages: Count = Field(2_000, description="Messages times streams, where a policy takes part.")
    samples: Count = 200
    steps: Count = 256
    seconds: float = Field(60, gt=0)
    batch: Count = Field(256, description="Networks in one call.")
    queue: Count = Field(128, description="Requests under way in one replica of Front.")
    long_queue: Count = Field(48, description="Of those, the ones that take long. More get 429.")


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    policies: dict[PolicyName, str] = Field(
        {}, description="Folders or URIs by name. A request with none gets 'default'."
    )
    store: Path | None = Field(None, description="A folder of published policies, which override those names.")
    limits: Limits = Limits()
    replicas: Count | None = Field(None, description="The most of each deployment. By default half the CPUs.")
    no_auth: bool = Field(False, description="Allow an address other than loopback without a token.")
    allowed_hosts: list[HostName] = Field([], description="More names under which it answers without a token.")

    @property
    def most_replicas(self) -> int:
        return self.replicas or max(1, cores() // 2)

    @field_validator("policies", mode="before")
    @classmethod
    def _absolute_policies(cls, policies: Any) -> Any:
        """Make each path absolute, because a replica has another home, and may have another working folder."""
        if not isinstance(policies, dict):
            return policies
        local = {
            name: place for name, place in policies.items() if isinstance(place, str | Path) and not is_uri(str(place))
        }
        return policies | {name: str(Path(place).expanduser().absolute()) for name, place in local.items()}

    @field_validator("store")
    @classmethod
    def _absolute_store(cls, store: Path | None) -> Path | None:
        return store and store.expanduser().absolute()


def check_exposure(host: str, settings: Settings) -> None:
    """Refuse an address that other machines can reach, unless there is a token or the operator has opted out."""
    if not (is_loopback(host) or settings.no_auth or os.environ.get(TOKEN_VARIABLE)):
        raise InputError(f"{host} can be reached from other machines: set {TOKEN_VARIABLE}, or pass --no-auth")
