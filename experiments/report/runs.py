"""runs.csv, written and read back."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from smcc import SMCCError
from smcc.harness_support import guard, unguard, write_text

FORMAT = 1
TEXT = (
    *("instance", "family", "kind", "capacities", "algorithm", "base", "options", "status"),
    *("reason", "traceback", "proof", "target", "reproduce"),
)
EXACT = ("makespan", "lower_bound", "reference")
NEEDED = (*TEXT, *EXACT, "jobs", "machines", "slack", "reference_is_optimal", "ratio", "seconds")


def csv_text(frame: pd.DataFrame) -> str:
    """CSV in which no text cell or heading is a formula."""
    safe = frame.rename(columns=lambda name: guard(str(name)))
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        cells = [guard(cell) if isinstance(cell, str) else cell for cell in safe[column].tolist()]
        safe[column] = pd.Series(cells, safe.index, object)
    return safe.to_csv(index=False, lineterminator="\n")


def write_runs(frame: pd.DataFrame, folder: Path) -> None:
    brief = {column: pd.to_numeric(frame[column]).round(7) for column in ("seconds", "slack", "peak_mb")}
    write_text(folder / "runs.csv", csv_text(frame.assign(**brief)))


def about(folder: Path) -> dict[str, Any]:
    """What study.json says of the study."""
    path = folder / "study.json"
    try:
        content = json.loads(path.read_bytes()) if path.exists() else {}
        version = int(content.get("format", FORMAT))
    except (ValueError, TypeError, AttributeError):
        raise SMCCError(f"{path} is damaged. Run the study again to rewrite it.") from None
    if version > FORMAT:
        raise SMCCError(f"{path} has format {version}, and this smcc reads format {FORMAT}. Upgrade smcc.")
    return {"name": folder.resolve().name} | content


def load(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """The runs of a results folder, one row for each instance and algorithm."""
    path = Path(folder) / "runs.csv"
    if not path.is_file():
        raise SMCCError(f"{folder} holds no runs.csv. Name the folder that smcc-bench run wrote.")
    about(path.parent)
    try:
        frame = pd.read_csv(
            path,
            dtype=dict.fromkeys((*TEXT, *EXACT), str),
            keep_default_na=False,
            na_values=[""],
        )
        if missing := [column for column in NEEDED if column not in frame]:
            raise ValueError(f"it lacks the column {missing[0]}")
        for column in TEXT:
            frame[column] = frame[column].fillna("").map(unguard)
        for column in EXACT:
            frame[column] = _numbers(frame[column])
        frame[["ratio", "seconds"]] = frame[["ratio", "seconds"]].astype(float)
    except ValueError as error:
        raise SMCCError(f"{path} cannot be read: {error}. Run the study again to rewrite it.") from None
    return frame


def _numbers(cells: pd.Series) -> pd.Series:
    """Integers or floats where one of those holds them all exactly, and else Python numbers."""
    if cells.fillna("").str.isdigit().all():
        return cells.astype("int64")
    floats = cells.astype(float)
    if not (floats > 2**53).any():
        return floats
    exact = [int(cell) if str(cell).isdigit() else value for cell, value in zip(cells, floats, strict=True)]
    return pd.Series(exact, cells.index, object)
