"""A verdict says whether an answer is valid, for which problem, and which of its claims were not checked."""

import operator

from pydantic import BaseModel, Field

from lcg_core.problem.terms import Carried, Objective
from lcg_core.text.wording import listed, printable


class Verification(BaseModel):
    """A verification is true in a condition if the answer is valid. It prints as `lcg verify` does."""

    valid: bool
    dof: str | None = None
    fault: str | None = Field(None, description="The first thing wrong, such as the receiver that fails.")
    problem: str = Field("", description="The problem that the answer was checked for, in words.")
    confirmed: list[str] = Field([], exclude_if=operator.not_, description="What holds, in words.")
    unchecked: list[str] = Field(
        [], exclude_if=operator.not_, description="The keys whose claims were not confirmed, or that LCG does not know."
    )
    remarks: list[str] = Field([], exclude_if=operator.not_, description="What is known against those claims.")

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        lines = [f"valid: {', and '.join(self.confirmed)}" if self.valid else f"invalid: {self.fault}"]
        if self.problem:
            lines.append(f"checked for {self.problem}")
        if self.unchecked:
            lines.append(f"not checked: {listed([f'{key!r:.40}' for key in self.unchecked])}")
        return printable("; ".join(lines + self.remarks))


class PlanVerification(Verification):
    """A plan has no DoF. Its verification has the value that its blocks really give."""

    objective: Objective
    value: float | None = None
    unit: str = Field("bits per channel use", description="That of the value.")
    carried: Carried | None = Field(None, description="Whether the blocks carry the traffic, if there is any.")
