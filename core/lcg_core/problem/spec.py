"""This is how JSON spells a network."""

from itertools import chain
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from lcg_core.errors import InputError
from lcg_core.problem.network import MAX_ARCS, MAX_MESSAGES, Network

Index = Annotated[int, Field(strict=True, gt=-(2**63), lt=2**63)]


class NetworkSpec(BaseModel):
    """A network is a conflict graph (`messages`, `arcs`), a matrix (`topology`, `demands`) or `side_information`."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    messages: int | None = Field(None, strict=True, ge=1, le=MAX_MESSAGES, description="How many there are.")
    arcs: list[tuple[Index, Index]] | None = Field(None, description="[u, v]: the receiver of v hears u.")
    topology: list[list[Annotated[int, Field(ge=0, le=1)]]] | None = Field(
        None, description="topology[j][i] is 1 where destination j hears source i."
    )
    demands: list[tuple[Index, Index]] | None = Field(
        None, description="[source, destination] of each message. By default source i serves destination i."
    )
    side_information: list[list[Index]] | None = Field(
        None, min_length=1, description="For index coding: the messages that each receiver holds. It hears the rest."
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.side_information is not None:
            if others := [key for key in ("messages", "arcs", "topology", "demands") if getattr(self, key) is not None]:
                raise InputError(f"'side_information' states the whole network, so leave out {others[0]!r}", others[0])
        elif self.topology is not None:
            if self.messages is not None or self.arcs is not None:
                raise InputError("give either 'topology' or 'messages' with 'arcs', not both", "topology")
        elif self.demands is not None:
            raise InputError("'demands' needs a 'topology'", "demands")
        elif self.messages is None or self.arcs is None:
            missing = "messages" if self.messages is None else "arcs"
            raise InputError(
                "a network needs both 'messages' and 'arcs', or a 'topology', or 'side_information'", missing
            )
        return self

    def network(self, most_arcs: int = MAX_ARCS) -> Network:
        if self.side_information is not None:
            return Network.from_side_information(self.side_information, most_arcs)
        if self.messages is not None and self.arcs is not None:
            return Network.from_arcs(self.messages, np.fromiter(chain.from_iterable(self.arcs), np.int64))
        return Network.from_topology(self.topology, self.demands, most_arcs)
