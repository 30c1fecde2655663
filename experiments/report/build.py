"""Write all that derives from a folder's runs.csv."""

from __future__ import annotations

import base64
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib
import pandas as pd

from experiments.report import quality, speed, style, sweeps, tables
from experiments.report.findings import findings
from experiments.report.markup import latex, markdown, markdown_text
from experiments.report.runs import about, csv_text, load
from smcc import SMCCError
from smcc.harness_support import write_text

FIGURES = (
    quality.headline,
    quality.ratio_by_size,
    quality.ratio_by_slack,
    quality.ratio_by_jobs_per_machine,
    quality.adversarial,
    quality.two_machines,
    speed.time_by_size,
    speed.time_by_machines,
    speed.memory_by_size,
    quality.quality_by_time,
    quality.profile,
    speed.cactus,
    speed.outcomes,
)
RUN_COLUMNS = [
    "instance",
    "algorithm",
    "jobs",
    "machines",
    "status",
    "makespan",
    "ratio",
    "against",
    "seconds",
]


class Section(NamedTuple):
    name: str
    title: str
    note: str
    table: pd.DataFrame


def build(folder: Path) -> None:
    runs, study = load(folder), about(folder)
    if runs.empty:
        raise SMCCError(f"{folder / 'runs.csv'} has no rows. Run a study into the folder first.")
    usual = sweeps.typical(runs) if len(sweeps.typical(runs)) else runs
    pairs = tables.paired(usual)
    found = list(findings(runs, pairs, study))
    sections = [section for section in _summaries(runs, usual, pairs) if len(section.table)]
    write_text(
        folder / "summary.csv", csv_text(tables.summary(runs, ["family", "capacities", "algorithm"]).round(7))
    )
    parts = [f"# {markdown_text(study['name'])}\n", "".join(f"- {markdown_text(line)}\n" for line in found)]
    parts += [f"## {title}\n\n{note}\n\n{markdown(table)}" for _, title, note, table in sections]
    write_text(folder / "summary.md", "\n".join(parts))
    write_text(folder / "tables.tex", "\n".join(f"% {s.title}\n{latex(s.table)}" for s in sections))
    sections += [section for section in _listings(runs) if len(section.table)]
    loader = jinja2.PackageLoader("experiments.report", ".")
    page = jinja2.Environment(loader=loader, autoescape=True).get_template("page.html")
    data = {section.name: _packed(section.table) for section in sections}
    figures = _draw(runs, folder / "figures")
    write_text(
        folder / "report.html",
        page.render(study=study, findings=found, figures=figures, sections=sections, data=data),
    )


def _summaries(runs: pd.DataFrame, usual: pd.DataFrame, pairs: pd.DataFrame) -> list[Section]:
    return [
        Section(
            "algorithms",
            "By algorithm",
            "Adversarial families are left out where there are others. Algorithms may have run on different "
            "instances: the pairs below compare like with like. The interval is a bootstrap of the mean.",
            tables.summary(usual, ["algorithm"], intervals=True),
        ),
        Section(
            "pairs",
            "Pair by pair",
            "Makespans on the instances that both finished; Wilcoxon's test with Holm's correction.",
            pairs,
        ),
        Section(
            "families",
            "By family",
            "Ratios to a proved or planted optimum stand apart from ratios to a lower bound.",
            tables.summary(runs, ["family", "algorithm"]),
        ),
        Section("growth", "Growth", "Exponents of a power law fitted to the medians.", tables.growth(runs)),
        Section(
            "skips", "Skipped runs", "One reason for each algorithm; runs.csv has all.", tables.skips(runs)
        ),
    ]


def _listings(runs: pd.DataFrame) -> list[Section]:
    return [
        Section("failures", "Failures", "Each run that gave no valid schedule.", tables.problems(runs)),
        Section(
            "worst", "Worst instances", "The three largest ratios of each algorithm.", tables.worst(runs)
        ),
        Section("runs", "All runs", "runs.csv has more columns.", tables.with_reference(runs)[RUN_COLUMNS]),
    ]


def _draw(runs: pd.DataFrame, folder: Path) -> list[tuple[str, str]]:
    """Each figure's title and its PNG in base 64."""
    drawn = []
    with matplotlib.rc_context(style.SETTINGS):
        for draw in FIGURES:
            stem = folder / draw.__name__.replace("_", "-")
            if (figure := draw(runs)) is not None:
                drawn.append((figure.get_suptitle(), base64.b64encode(style.save(figure, stem)).decode()))
                continue
            for suffix in ".png", ".pdf":  # from an earlier form of the study
                stem.with_suffix(suffix).unlink(missing_ok=True)
    return drawn


def _packed(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Each column as its distinct values and an index for each row, which keeps a large page small."""
    columns = []
    for name, column in table.items():
        numeric = column.dtype.kind in "if"
        if numeric and "ratio" not in str(name) and name != "makespan":
            column = column.map(lambda value: float(f"{value:.6g}") if isinstance(value, float) else value)
        codes, values = pd.factorize(column.round(6) if numeric and "ratio" in str(name) else column)
        plain = [v if numeric and abs(v) < 2**53 else str(v) for v in values.tolist()]
        columns.append({"name": name, "numeric": numeric, "values": plain, "codes": codes.tolist()})
    return columns
