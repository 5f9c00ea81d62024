"""Pictures of label sizes beside what is proven about them."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hublab._errors import OptionError
from hublab._proof.frontier import Frontier
from hublab._runtime.extras import import_extra
from hublab._runtime.files import StrPath, replacing

_OURS, _PROVEN, _BARS = "#0b5394", "#b3261e", "#9fc0e3"


def picture_format(path: StrPath) -> str:
    """Raises if the picture could not be made, so call it before long work."""
    known = import_extra("matplotlib.backend_bases", "plot").FigureCanvasBase.get_supported_filetypes()
    suffix = Path(path).suffix[1:].lower() or "png"
    if suffix not in known:
        raise OptionError(f"{path}: no picture format ends in .{suffix}; use .png, .svg or .pdf")
    return suffix


def size_distribution(
    sizes: np.ndarray, p: float, value: float, bound: float, verdict: str, path: StrPath | None
) -> Any:
    figure, axes = _figure("hubs in a label", "labels")
    # On this axis a norm stands at the size that equal labels would have.
    equal = max(len(sizes), 1) ** (1 / p)
    name = {1: "average", math.inf: "largest"}.get(p, f"ℓ{p:g} mean")
    digits = 0 if p == math.inf else 2
    present, counts = np.unique(sizes, return_counts=True)
    axes.bar(present, counts, width=0.9, color=_BARS)
    axes.axvline(value / equal, color=_OURS, label=f"{name}: {value / equal:.{digits}f}")
    axes.axvline(bound / equal, color=_PROVEN, linestyle="--", label=f"proven lower bound: {bound / equal:.{digits}f}")
    axes.set_title(f"The {name} label is {verdict}")
    return _finish(figure, axes, path)


def pareto_curve(points: Sequence[tuple[int, int]], frontier: Frontier, path: StrPath) -> Any:
    figure, axes = _figure("largest label", "total size")
    totals, largest = zip(*points, strict=True)
    caps = np.arange(frontier.least_largest, largest[-1] + 3)
    least = [frontier.least_total(cap) for cap in caps.tolist()]
    margin = max(1, 0.15 * (totals[0] - least[-1]))
    bottom, top, left = least[-1] - margin, totals[0] + margin, caps[0] - 0.5 - max(1, 0.08 * len(caps))
    edges = np.concatenate([[left], caps - 0.5, [caps[-1] + 0.5]])
    axes.stairs([top, *least], edges, baseline=bottom, fill=True, color=_PROVEN, alpha=0.2, label="proven impossible")
    axes.plot(largest, totals, "o-", drawstyle="steps-post", color=_OURS, markersize=4, label="labelings found")
    axes.set(xlim=(left, edges[-1]), ylim=(bottom, top), title="Total size against largest label")
    return _finish(figure, axes, path)


def _figure(x_label: str, y_label: str) -> tuple[Any, Any]:
    figure = import_extra("matplotlib.figure", "plot").Figure(figsize=(7, 4), dpi=130, layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.locator_params(integer=True)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _finish(figure: Any, axes: Any, path: StrPath | None) -> Any:
    axes.legend()
    if path is not None:
        kind = picture_format(path)
        with replacing(path) as stream:
            figure.savefig(stream, format=kind)
    return figure
