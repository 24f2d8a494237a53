"""Which network a policy is, as plain data. Importing this does not import torch."""

from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

if TYPE_CHECKING:
    from torch import nn


class Architecture(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    architecture: Literal["candidate", "paper"] = "candidate"
    width: int = Field(32, ge=1, le=1024, description="128 by default for the paper's network.")
    layers: int = Field(3, ge=1, le=32, description="4 by default for the paper's network.")
    candidates: int | None = Field(None, ge=1, le=1024, description="The paper's network alone: its K.")

    @model_validator(mode="before")
    @classmethod
    def _paper_width(cls, fields: Any) -> Any:
        is_paper = isinstance(fields, dict) and fields.get("architecture") == "paper"
        return {"width": 128, "layers": 4, **fields} if is_paper else fields

    @model_validator(mode="after")
    def _candidates_for_paper(self) -> Self:
        if (self.architecture == "paper") != (self.candidates is not None):
            raise ValueError("the paper's architecture needs 'candidates', and no other takes it")
        return self

    def build(self) -> "nn.Module":
        """A network with new random weights. It maps an `Observation` to `Choices` and values."""
        from lcg_models.candidate_net import CandidateNet
        from lcg_models.paper_net import PaperNet

        if self.candidates is not None:
            return PaperNet(self.width, self.layers, self.candidates)
        return CandidateNet(self.width, self.layers)
