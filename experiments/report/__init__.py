"""From the table of runs to summaries, figures and a page."""

from __future__ import annotations

from pathlib import Path

from experiments.report.runs import load, write_runs

__all__ = ["load", "write_report", "write_runs"]


def write_report(folder: Path) -> None:
    """Write the summaries, the figures and report.html beside `folder`'s runs.csv."""
    from experiments.report.build import build  # loads matplotlib

    build(Path(folder))
