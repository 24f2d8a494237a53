"""This is `lcg simulate`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

from lcg.cli.flags import reads_networks
from lcg.cli.output import complain, given, progress, tell


@reads_networks
def simulate(
    network: Annotated[Path, Argument(help="The network, read with the same flags as for `lcg solve`.")],
    result: Annotated[Path, Argument(help="Its result, from `lcg solve --json`.")],
    snr: Annotated[
        str, Option(metavar="START:STOP:STEP", help="In dB, on a direct link; or a list, as 10,20.")
    ] = "0:60:10",
    receiver: Annotated[Literal["mmse", "zf"], Option(help="MMSE, or zero-forcing.")] = "mmse",
    draws: Annotated[int, Option(help="Channel draws to average over.")] = 500,
    fading: Annotated[bool | None, Option(help="Rayleigh fading.  [default: on, unless the network has gains]")] = None,
    condition: Annotated[bool, Option(help="Improve the precoders' conditioning.")] = True,
    seed: int = 0,
    json: Annotated[bool, Option("--json", help="One JSON object, with snr_db and rate.")] = False,
    plot: Annotated[Path | None, Option(help="Draw the curves to a .png, .svg or .pdf file.")] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Send a scheme over the air, and give its rate against SNR beside equal time slots on the same topology."""
    from lcg.plots.canvas import check_plot_path
    from lcg.plots.rates import plot_rates
    from lcg.solving.physical import simulation
    from lcg.solving.results.checking import Claim, read_claims
    from lcg_core.errors import InputError
    from lcg_formats.reading import read

    points = simulation.parse_snr(snr)
    if plot:
        check_plot_path(plot)
    (_, claim), *more = read_claims(result)
    if not isinstance(claim, Claim):
        raise InputError(f"{result} is a plan, which states its rates already: `lcg verify` checks them")
    document = read(network, **reading)
    if more:
        raise InputError(f"{result} holds {len(more) + 1} results, where one is needed")
    scheme = claim.model_dump(exclude={"bound", "optimal"})
    conditions = given(receiver=receiver, draws=draws, fading=fading, condition=condition, seed=seed)
    try:
        with progress(lambda: "simulating"):
            rates = simulation.simulate(document, scheme, points, **conditions)
    except simulation.InvalidSchemeError as error:
        complain(error)
        raise typer.Exit(1) from None
    print(rates.to_json() if json else rates)
    if json and rates.on_gains:
        tell(simulation.PLAN_HINT)
    if plot:
        plot_rates(rates, plot)
