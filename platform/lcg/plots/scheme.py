"""Draw the topology beside its conflict graph, coloured by a scheme. Side information is drawn as it was stated."""

from pathlib import Path
from typing import Any

import numpy as np

from lcg.plots.canvas import PALETTE, canvas
from lcg.solving.results.result import Result
from lcg_core.problem.network import Network
from lcg_core.text.wording import printable

MOST_LABELLED_MESSAGES = 40  # Past so many messages, names would be unreadable.
MOST_DRAWN_MESSAGES = 400  # Past so many messages the conflict graph would be unreadable, and the matrix stands alone.


def plot_scheme(network: Network, result: Result, path: Path, side_information: bool) -> None:
    names = [printable(label)[:24] for label in result.labels or range(min(network.messages, MOST_LABELLED_MESSAGES))]
    verdict = f"{result.scheme}: DoF {result.dof}" if result.dof else result.status.replace("_", " ")
    if result.dof and result.weights:
        verdict += " for each unit of weight"
    if result.field:
        verdict += f" over GF({result.field})"
    title = f"{verdict}, {'optimal' if result.optimal else f'bound {result.bound.dof}'}"
    with canvas(path, (10, 4.8) if network.messages <= MOST_DRAWN_MESSAGES else (5.5, 5.5)) as figure:
        figure.suptitle(title if result.name is None else f"{printable(result.name):.60}   {title}")
        if network.messages > MOST_DRAWN_MESSAGES:
            _topology(figure.subplots(), network, names, side_information)
            return
        left, right = figure.subplots(1, 2, width_ratios=(4, 5))
        _topology(left, network, names, side_information)
        _conflicts(right, _holding(network) if side_information else network, result, names)
        knowing = f"Side information (u → v: {'every' if network.groupcast else 'the'} receiver of v knows u)"
        right.set_title(knowing if side_information else "Conflicts (an arrow points to the receiver)")


def _holding(network: Network) -> Network:
    """Return the network with an arc `(u, v)` wherever every receiver of `v` knows `u`."""
    return Network(network.messages, network.arcs).complement()


def _topology(axes: Any, network: Network, names: list[str], side_information: bool) -> None:
    wanted, receivers = network.wants
    labels, rows = np.unique(receivers, return_inverse=True)
    need, others = (network.held if side_information else network.needs.heard).pairs()
    size = max(network.messages, len(labels))
    area = max((190 / size) ** 2, 0.2) if size > 3 else 2500
    style = {"marker": "s", "s": area, "linewidths": 0, "rasterized": size > MOST_DRAWN_MESSAGES}
    axes.scatter(others, rows[need], color="#8c96a0", **style)
    axes.scatter(wanted, rows, color="#1c2b36", **style)
    axes.set(xlim=(-0.6, network.messages - 0.4), ylim=(len(labels) - 0.4, -0.6), aspect="equal", xlabel="Message")
    axes.set(ylabel="Receiver", title=f"Who {'knows what' if side_information else 'hears whom'} (dark: wanted)")
    if size <= MOST_LABELLED_MESSAGES:
        turned = max(map(len, names)) > 2 or size > 20
        axes.set_xticks(range(network.messages), names, rotation=90 if turned else 0, fontsize=7)
        axes.set_yticks(range(len(labels)), labels if network.stated_needs else names, fontsize=7)


def _conflicts(axes: Any, network: Network, result: Result, names: list[str]) -> None:
    import networkx as nx
    from matplotlib.patches import Patch, Wedge

    size, graph = network.messages, network.to_networkx()
    layout = (
        nx.circular_layout(graph) if size <= 12 else nx.spring_layout(graph.to_undirected(), k=2.5 / size**0.5, seed=0)
    )
    radius = min(0.1, 0.3 / size**0.5)
    look = {"ax": axes, "edge_color": "#8c96a0", "node_size": (radius * 250) ** 2}
    is_labelled = size <= MOST_LABELLED_MESSAGES
    nx.draw_networkx_edges(graph, layout, arrows=is_labelled, width=0.7 if is_labelled else 0.2, **look)
    vectors = list(dict.fromkeys(tuple(vector) for message in result.precoders or [] for vector in message))
    looks: dict[tuple[int, ...], Any] = {
        v: {"facecolor": PALETTE[i % len(PALETTE)], "hatch": ("", "////", "....")[i // len(PALETTE) % 3]}
        for i, v in enumerate(vectors)
    }
    for v, center in layout.items():
        own = [looks[tuple(vector)] for vector in result.precoders[v]] if result.precoders else []
        own = own or [{"facecolor": "#ccc"}]
        for k, fill in enumerate(own):
            angles = 90 + 360 * k / len(own), 90 + 360 * (k + 1) / len(own)
            axes.add_patch(Wedge(center, radius, *angles, zorder=3, **fill))
        if is_labelled:
            side = 1 if center[1] > -0.1 else -1
            axes.text(center[0], center[1] + side * (radius + 0.07), names[v], ha="center", va="center", size=8)
    if 0 < len(vectors) <= 16 and len(vectors[0]) <= 12:
        handles = [Patch(label=" ".join(map(str, vector)), **fill) for vector, fill in looks.items()]
        axes.legend(handles=handles, title="Vectors", loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8)
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.2, 1.3), aspect="equal")
    axes.set_axis_off()
