"""A table as Markdown or LaTeX, in which names stay text."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from smcc.harness_support import printable

LATEX = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


def cell_text(value: Any, column: str) -> str:
    if not isinstance(value, float):
        return printable(value)
    if value != value:
        return ""
    return f"{value:.5f}" if "ratio" in column or "95%" in column else f"{value:.3g}"


def _cells(table: pd.DataFrame) -> list[list[str]]:
    rows = table.itertuples(index=False)
    return [list(table), *([cell_text(v, c) for v, c in zip(row, table, strict=True)] for row in rows)]


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~#])", r"\\\1", printable(text))


def markdown(table: pd.DataFrame) -> str:
    head, *rows = ([markdown_text(cell) for cell in row] for row in _cells(table))
    rule = ["---:" if kind.kind in "if" else "---" for kind in table.dtypes]
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *rows))


def latex(table: pd.DataFrame) -> str:
    """A tabular for the package booktabs."""
    head, *rows = (
        " & ".join("".join(LATEX.get(c, c) for c in cell) for cell in row) + r" \\" for row in _cells(table)
    )
    sides = "".join("r" if kind.kind in "if" else "l" for kind in table.dtypes)
    lines = [
        rf"\begin{{tabular}}{{{sides}}}",
        r"\toprule",
        head,
        r"\midrule",
        *rows,
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"
