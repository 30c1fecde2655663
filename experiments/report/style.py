"""One look for every figure: an algorithm keeps its colour and marker, and names stay plain text."""

from __future__ import annotations

import io
import warnings
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter
from PIL import Image

from smcc.harness_support import printable, replacing

SETTINGS: Any = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 9.5,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "lines.markersize": 4.5,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,
}

# The palettes of Okabe and Ito and of Paul Tol, which suit colour-blind readers.
KNOWN = {
    "ira": ("#D55E00", "o"),
    "ira-fast": ("#E69F00", "s"),
    "window": ("#CC79A7", "D"),
    "lpt": ("#56B4E9", "^"),
    "differencing": ("#009E73", "v"),
    "auto": ("#000000", "*"),
    "cpsat": ("#0072B2", "P"),
    "mip": ("#999933", "X"),
    "two-machine": ("#332288", "<"),
    "two-machine-fptas": ("#882255", ">"),
}
SPARE = ("#44AA99", "#AA4499", "#888888", "#661100", "#6699CC", "#117733", "#DDCC77")
MARKERS = "hpd8Hosv^"


def look(label: str) -> dict[str, Any]:
    """A variant such as "auto quick" has the colour of its algorithm, and a marker and dashes of its own."""
    code, base = (
        zlib.crc32(label.encode(errors="replace")),
        label.replace("(", " ").replace("[", " ").split(" ")[0],
    )
    colour, marker = KNOWN.get(base, (SPARE[code % len(SPARE)], ""))
    if label in KNOWN:
        return {"color": colour, "marker": marker, "linestyle": "-"} | (
            {"markersize": 9} if marker == "*" else {}
        )
    dashes = ("--", ":", "-.")[code // 64 % 3] if base in KNOWN else "-"
    return {"color": colour, "marker": MARKERS[code // 8 % len(MARKERS)], "linestyle": dashes}


def shown(name: object) -> str:
    text = printable(name)
    return text if len(text) <= 44 else text[:41] + "..."


def panels(title: str, count: int = 1, across: int = 3, **options: Any) -> tuple[Figure, list[Axes]]:
    columns = min(count, across)
    rows = -(-count // columns)
    size = (8.6, 4.3) if count == 1 else (max(9.5, 2.2 + 3.1 * columns), 1.1 + 2.6 * rows)
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title, x=0.01, ha="left", size=11, weight="bold")
    every = list(figure.subplots(rows, columns, squeeze=False, **options).ravel())
    for unused in every[count:]:
        unused.remove()
    return figure, every[:count]


def legend(figure: Figure, labels: Iterable[str], extra: Sequence[tuple[str, dict[str, Any]]] = ()) -> None:
    entries = [(shown(label), look(label)) for label in list(dict.fromkeys(labels))[:22]] + list(extra)
    handles = [Line2D([], [], **style) for _, style in entries]
    figure.legend(handles, [text for text, _ in entries], loc="outside right center")


def plain_ticks(axis: Axis, suffix: str = "") -> None:
    def text(value: float, _: int) -> str:
        return (
            f"{value:,.0f}{suffix}" if abs(value) >= 100 else f"{value:.6f}".rstrip("0").rstrip(".") + suffix
        )

    axis.set_major_formatter(FuncFormatter(text))
    axis.set_minor_formatter(NullFormatter())


def log_x(axes: Axes, label: str) -> None:
    axes.set(xscale="log", xlabel=label)
    plain_ticks(axes.xaxis)
    low, high = axes.get_xlim()
    if high < 30 * low:
        steps = [step * 10.0**power for power in range(-6, 9) for step in (1, 2, 3, 5)]
        axes.set_xticks([step for step in steps if low <= step <= high])


def log_y(axes: Axes, label: str) -> None:
    axes.set(yscale="log", ylabel=label)
    plain_ticks(axes.yaxis)


def excess_y(axes: Axes, label: str = "excess over the optimum") -> None:
    """Per cent, on a scale that is logarithmic above 0.01 and still has a zero."""
    axes.set_yscale("symlog", linthresh=0.01, linscale=0.6)
    axes.set(ylabel=label, ylim=(-0.003, max(1.5, 1.5 * axes.dataLim.y1)))
    plain_ticks(axes.yaxis, "%")


def save(figure: Figure, stem: Path) -> bytes:
    """Write stem.png and stem.pdf, and return the PNG."""
    full, small = io.BytesIO(), io.BytesIO()
    stem.parent.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|.*constrained_layout")
        figure.savefig(full, format="png", dpi=115)
        figure.set_layout_engine("none")
        with replacing(stem.with_suffix(".pdf")) as draft:
            figure.savefig(draft, format="pdf", metadata={"CreationDate": None})
    Image.open(full).convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        small, "png"
    )
    with replacing(stem.with_suffix(".png")) as draft:
        draft.write_bytes(small.getvalue())
    return small.getvalue()
