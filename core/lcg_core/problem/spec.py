"""This is how JSON spells a network."""

import numbers
from collections.abc import Sequence
from itertools import chain
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from lcg_core.errors import InputError, TooLargeError
from lcg_core.problem.needs import distinct
from lcg_core.problem.network import MAX_ARCS, MAX_MESSAGES, Network

Index = Annotated[int, Field(strict=True, gt=-(2**63), le=2**63 - 1)]  # Limits that fit a word are checked faster.


def _plain(value: Any) -> Any:
    """Turn NumPy's integers into Python's. True and False stay as they are, and so are refused."""
    return int(value) if isinstance(value, numbers.Integral) and not isinstance(value, bool) else value


Integer = Annotated[int, Field(strict=True), BeforeValidator(_plain)]


class Receiver(BaseModel):
    """A receiver wants some messages. It either knows some others and hears the rest, or says which others it hears."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    wants: list[Index]
    knows: list[Index] | None = None
    hears: list[Index] | None = None


def receivers_network(messages: int, receivers: Sequence[Receiver], most_arcs: int = MAX_ARCS) -> Network:
    """Build the network of these receivers, or raise an error that names the first that is at fault."""
    wanted, labels, linked, links = [], [], [], 0
    holding = all(receiver.knows is not None for receiver in receivers)
    for j, receiver in enumerate(receivers):
        place, wants = f"receivers[{j}]", list(dict.fromkeys(receiver.wants))
        others = distinct(np.array(receiver.knows or receiver.hears or (), np.int64))
        if (receiver.knows is None) == (receiver.hears is None):
            raise InputError(f"{place}: a receiver has one of 'knows' and 'hears'", place)
        if outside := [v for v in (*wants, *others[:1], *others[-1:]) if not 0 <= v < messages]:
            raise InputError(f"{place}: there is no message {outside[0]}: they are numbered 0 to {messages - 1}", place)
        if receiver.knows and (known := set(wants).intersection(receiver.knows)):
            raise InputError(f"{place}: it wants message {min(known)}, which it knows already", place)
        if receiver.knows is None:
            others = distinct(np.append(others, np.array(wants, np.int64)))
        hears = len(others) if receiver.knows is None else messages - len(others)
        if (links := links + len(wants) * (hears - 1)) > most_arcs:
            raise TooLargeError(
                f"the receivers hear over {most_arcs:,} messages in all, which is the limit", "receivers"
            )
        if wants and not holding and receiver.knows is not None:
            others = np.delete(np.arange(messages), others)
        wanted += wants
        labels += [j] * len(wants)
        linked += [others] * len(wants)
    needs = np.arange(len(wanted)).repeat([len(own) for own in linked])
    ends = needs, np.concatenate([np.empty(0, np.int64), *linked])
    return Network.from_needs(messages, np.array(wanted, np.int64), np.array(labels, np.int64), *ends, holding)


class NetworkSpec(BaseModel):
    """A network is `messages` with `arcs` or `receivers`, a `topology` with any `demands`, or `side_information`."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    messages: int | None = Field(None, strict=True, ge=1, le=MAX_MESSAGES, description="How many there are.")
    arcs: list[tuple[Index, Index]] | None = Field(None, description="[u, v]: the receiver of v hears u.")
    topology: list[list[Annotated[int, Field(ge=0, le=1)]]] | None = Field(
        None, description="topology[j][i] is 1 where destination j hears source i."
    )
    demands: list[tuple[Index, Index | list[Index]]] | None = Field(
        None,
        description="[source, destination or list of them] of each message. By default source i serves destination i.",
    )
    receivers: list[Receiver] | None = Field(None, min_length=1, description="For groupcast: what each receiver wants.")
    side_information: list[list[Index]] | None = Field(
        None, min_length=1, description="For index coding: the messages that each receiver holds. It hears the rest."
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.side_information is not None or self.receivers is not None:
            form, beside = (
                ("side_information", "messages") if self.receivers is None else ("receivers", "side_information")
            )
            if others := [key for key in (beside, "arcs", "topology", "demands") if getattr(self, key) is not None]:
                raise InputError(f"{form!r} states the whole network, so leave out {others[0]!r}", others[0])
            if self.receivers and self.messages is None:
                raise InputError("'receivers' needs the number of 'messages'", "messages")
        elif self.topology is not None:
            if self.messages is not None or self.arcs is not None:
                raise InputError("give either 'topology' or 'messages' with 'arcs', not both", "topology")
        elif self.demands is not None:
            raise InputError("'demands' needs a 'topology'", "demands")
        elif self.messages is None or self.arcs is None:
            missing = "messages" if self.messages is None else "arcs"
            raise InputError(
                "a network needs both 'messages' and 'arcs' or 'receivers', or a 'topology', or 'side_information'",
                missing,
            )
        return self

    def network(self, most_arcs: int = MAX_ARCS) -> Network:
        if self.side_information is not None:
            return Network.from_side_information(self.side_information, most_arcs)
        if self.messages is not None and self.receivers:
            return receivers_network(self.messages, self.receivers, most_arcs)
        if self.messages is not None and self.arcs is not None:
            return Network.from_arcs(self.messages, np.fromiter(chain.from_iterable(self.arcs), np.int64))
        return Network.from_topology(self.topology, self.demands, most_arcs)
