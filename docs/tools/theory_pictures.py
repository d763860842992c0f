"""Draws the pictures of the theory pages: `python docs/tools/theory_pictures.py`."""

from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from sid.report.style import BLUE, FAINT, GREEN, GREY, INK, RED, styled

IMAGES = Path(__file__).resolve().parents[1] / "images"
TONNES, PRICE, LOAD = np.array([4, 4, 5, 7]), np.array([12, 6, 3, 1]), 3
"""The example of decomposition.md, with the dearest order first."""
VANS, FINE = np.arange(9), np.linspace(0, 8, 241)


def bill(vans):
    """The LP's value."""
    return np.clip(TONNES.cumsum() - LOAD * np.asarray(vans)[..., None], 0, TONNES) @ PRICE


def slope(vans):
    return (bill(vans + 0.01) - bill(vans)) / 0.01


def unsplit_bill(vans):
    """The MILP's value, when each order goes whole by van or by courier."""
    choices = np.array(list(product((0, 1), repeat=len(TONNES))))
    return (choices @ (TONNES * PRICE))[(1 - choices) @ TONNES <= LOAD * vans].min()


def decomposition(figure):
    visited = {1: (0, 8, 3, 5), 0.5: (0, 8, 5)}
    for axes, (alpha, points) in zip(figure.subplots(1, 2), visited.items(), strict=True):
        axes.plot(FINE, bill(FINE), color=INK, linewidth=2.2, label="the bill Q")
        for number, at in enumerate(points, 1):
            cut = bill(at) + alpha * slope(at) * (FINE - at)
            axes.plot(FINE, cut, color=BLUE, linewidth=1, label="cuts" if number == 1 else None)
            axes.plot(at, bill(at), "o", color=BLUE)
            axes.annotate(number, (at, bill(at)), (4, 5), textcoords="offset points", color=BLUE)
        axes.set(title=f"α = {alpha}", xlabel="vans x", ylim=(-12, 104))
        axes.legend()


def cuts(figure):
    at, values = 2, np.array([unsplit_bill(vans) for vans in VANS])
    rise, raised = slope(at) * (FINE - at), (values - slope(at) * (VANS - at)).min()
    panels = figure.subplots(2, 2, sharex=True, sharey=True).ravel()
    titles = "Benders and strengthened", "α-cut, α = 1", "Integer L-shaped", "Monotone, plain form"
    for axes, title in zip(panels, titles, strict=True):
        axes.axvline(at, color=FAINT, linewidth=8, zorder=0)
        axes.plot(VANS, values, "o", color=INK, markersize=4, label="oracle Q", zorder=3)
        axes.set(title=title, ylim=(-12, 104))
    panels[0].plot(FINE, bill(FINE), ":", color=GREY, label="relaxation R")
    panels[0].plot(FINE, bill(at) + rise, color=BLUE, label="Benders")
    panels[0].plot(FINE, raised + rise, color=GREEN, label="strengthened")
    panels[0].legend()
    panels[1].plot(FINE, values[at] + rise, color=RED)
    arrow = {"arrowstyle": "->", "color": GREY}
    panels[1].annotate("above Q: not valid", (3, 29), (3.8, 55), arrowprops=arrow)
    for axes, held in zip(panels[2:], (at == VANS, at >= VANS), strict=True):
        axes.step(VANS, values[at] * held, where="mid", color=BLUE)
        axes.set_xlabel("vans x")


def local_cut(figure):
    def oracle(x):
        return 0.1 * (x - 6) ** 2 + np.cos(1.1 * x - 0.9) + 2

    axes, x, probed = figure.subplots(), np.linspace(0, 10, 200), np.array([2.3, 3.0, 3.7])
    parabola = np.polyfit(probed, oracle(probed), 2)
    axes.axvspan(1.6, 4.4, color=FAINT, label="trust region")
    axes.plot(x, oracle(x), color=INK, label="oracle Q")
    axes.plot(x, np.polyval(parabola, x), color=BLUE, label="local cut")
    axes.plot(probed[1], oracle(probed[1]), "o", color=RED, label="centre")
    axes.plot(probed[::2], oracle(probed[::2]), "s", color=BLUE, label="probes")
    axes.set(xlabel="one input", ylim=(0, 8), xticks=[], yticks=[])
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


if __name__ == "__main__":
    for draw, height in ((decomposition, 2.7), (cuts, 4.4), (local_cut, 2.4)):
        with styled():
            figure = Figure(figsize=(6, height), layout="constrained")
            draw(figure)
            figure.savefig(IMAGES / f"theory-{draw.__name__.replace('_', '-')}.png", dpi=130)
