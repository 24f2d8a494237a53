"""A request for a plan is some gains with their options, checked, and on one link budget."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from lcg_core.errors import validated
from lcg_core.problem.budget import as_planned, under_terms
from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_core.problem.terms import stated_terms
from lcg_core.runtime.compiling import now
from lcg_core.verifiers.plan import least_snr_db
from lcg_formats.reading import PASSED_THROUGH, Gains
from lcg_planning.checks import check_levels, clients_to_serve
from lcg_planning.options import PlanOptions
from lcg_planning.replanning import Carried, carried_over, serving_rule, terms_for
from lcg_planning.search.deployment import Deployment
from lcg_planning.search.medium import sums_by


@dataclass(frozen=True)
class PlanRequest:
    """This is a request whose gains and options have been checked. The gains have one column for each source."""

    gains: Gains
    options: PlanOptions
    served: Ints  # The clients that the planner sees. It numbers them anew.
    left_out: Ints
    carried: Carried | None  # The earlier plan, if there is one
    spent: float = 0.0  # The seconds of its time limit that went on reading or in a queue

    @classmethod
    def of(cls, gains: Gains, defaults: Mapping[str, Any], spent: float = 0.0) -> Self:
        """Make the request that some gains state. Their options override `defaults`, and those an earlier plan's."""
        began, given = now(), {key: value for key, value in gains.fields.items() if key not in PASSED_THROUGH}
        gains, stated = gains.by_source(), {**defaults, **given}
        stated |= stated_terms(gains, stated)
        previous, carried = validated(PlanOptions, {"previous": stated.get("previous")}).previous, None
        if previous:
            gains = replace(gains, serving=gains.serving or serving_rule(previous))
            carried = carried_over(previous, gains)
            inherited = terms_for(previous, carried, gains, stated) | {"slots": previous.frame and previous.frame.slots}
            stated = inherited | stated | {"previous": previous}
        options = validated(PlanOptions, stated)
        gains = as_planned(gains, previous.budget, options) if previous else under_terms(gains, options)
        options.fixed_channels(gains)
        check_levels(gains, options)
        return cls(gains, options, *clients_to_serve(gains, options), carried, spent + now() - began)

    def deployment(self) -> Deployment:
        gains, terms = self.gains, self.options
        return Deployment(
            decibels=gains.decibels if len(self.served) == len(gains.decibels) else gains.decibels[self.served],
            noise_db=gains.noise_db,
            serving=None if gains.serving == "any" else gains.association()[self.served],
            channel=terms.fixed_channels(gains),
            channels=terms.free_channels,
            table=terms.table,
            margin_db=terms.margin_db,
            least_snr_db=least_snr_db(terms),
            least_power=0.0 if terms.power_range_db is None else 10 ** (-terms.power_range_db / 10),
            unheard_db=terms.unheard_db,
        )

    @property
    def scale(self) -> float:
        """The planner's rates times this are in the plan's unit."""
        return 1 if self.options.mcs else self.options.bandwidth_mhz or 1

    def spread(self, rates: Floats) -> Floats:
        """Turn the planner's rates into those of all the clients, in the plan's unit."""
        return sums_by(self.served, rates * self.scale, len(self.gains.decibels))
