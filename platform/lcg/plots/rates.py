"""Draw rate against SNR."""

from pathlib import Path

from lcg.plots.canvas import PALETTE, canvas
from lcg.solving.physical.simulation import Rates


def plot_rates(rates: Rates, path: Path) -> None:
    with canvas(path, (5.2, 3.8)) as figure:
        axes = figure.subplots()
        axes.plot(rates.snr_db, rates.rate, "o-", color=PALETTE[0], markersize=4, label=f"This scheme, DoF {rates.dof}")
        label = f"Orthogonal access, DoF {rates.orthogonal_dof}:\nequal slots, no power control"
        axes.plot(rates.snr_db, rates.orthogonal_rate, "s--", color=PALETTE[1], markersize=4, label=label)
        if rates.crossover_db is not None and rates.crossover_db > min(rates.snr_db):
            label = f"Ahead of equal slots from {rates.crossover_db:.1f} dB"
            axes.axvline(rates.crossover_db, color="#777", linestyle=":", label=label)
        axes.set(xlabel="SNR (dB)", ylabel="Worst message's rate (bits per channel use)", ylim=(0, None))
        axes.set_title(f"{rates.receiver.upper()} receivers, {rates.channel}")
        axes.grid(alpha=0.25)
        axes.legend()
