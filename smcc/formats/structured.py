"""JSON and p_cmax files."""

from __future__ import annotations

import re
from typing import Any

from smcc.formats import instance_file
from smcc.formats.jobs import distinct, jobs_of
from smcc.formats.json_text import Pairs, parse_json
from smcc.formats.options import Jobs, Options
from smcc.formats.table import MOST_COLUMNS, Row, Table
from smcc.model.checks import check_count
from smcc.model.errors import SMCCError, show
from smcc.model.limits import MAX_JOBS


def _check_list_length(text: str, label: str) -> None:
    """Refuse too many times before they take up memory."""
    if len(text) > MAX_JOBS and (opened := re.match(r"\s*\[", text) or re.search(r'"times"\s*:\s*\[', text)):
        start, end = opened.end(), text.find("]", opened.end())
        if text.find('"', start, end) < 0:
            check_count(text.count(",", start, end) + 1, f"times in {label}", MAX_JOBS)


def from_json(text: str, label: str, options: Options) -> Jobs:
    _check_list_length(text, label)
    content = parse_json(text, label)
    if isinstance(content, Pairs) and isinstance(content.get("times"), list | dict):
        return instance_file.complete(_listed(content["times"], label, options), content, label)
    if isinstance(content, Pairs) and any(isinstance(value, list) for value in content.values()):
        raise SMCCError(
            f'{label} holds lists, but none under "times". Give {{"times": [...]}} or {{name: time}}.'
        )
    return _listed(content, label, options)


def _listed(content: Any, label: str, options: Options) -> Jobs:
    if isinstance(content, Pairs):
        pairs = content.pairs
    elif content and all(isinstance(item, Pairs) for item in content):
        return jobs_of(_records(content, label, options), options)
    elif content and all(
        isinstance(item, list) and len(item) == 2 and isinstance(item[0], str) for item in content
    ):
        pairs = content
    else:
        return Jobs(content)
    names = distinct([name for name, _ in pairs], lambda index: f"{label}, entry {index + 1}", options)
    return Jobs([time for _, time in pairs], names)


def _records(records: list[Pairs], label: str, options: Options) -> Table:
    keys = list({key: None for record in records for key in record})[:MOST_COLUMNS]
    cells = [keys] + [["" if (value := r.get(key)) is None else str(value) for key in keys] for r in records]
    rows = [Row(number, row) for number, row in enumerate(cells)]
    return Table(label, lambda: iter(rows), options)


def is_p_cmax(text: str) -> bool:
    return re.match(r"(?i)\s*(c\b.*\n\s*){0,100}p\s+p_cmax\b", text[:10_000]) is not None


def from_p_cmax(text: str, label: str) -> Jobs:
    """`p p_cmax JOBS MACHINES`, the times, and a closing 0 that is not a job."""
    if announced := re.search(r"(?im)^[^\S\n]*p\s+p_cmax\s+([0-9]{1,29})\s", text[:10_000]):
        check_count(int(announced[1]), f"jobs in {label}", MAX_JOBS)
    words = re.sub(r"(?im)^[^\S\n]*c\b.*", "", text).split()[2:]
    for word in words:
        if not (word.isascii() and word.isdigit() and len(word) < 30):
            raise SMCCError(f"{label}: {show(word)} is not a whole number, as p_cmax needs.")
    if len(words) < 2:
        raise SMCCError(f"{label}: the first line must be p p_cmax JOBS MACHINES.")
    jobs, machines, *times = map(int, words)
    if len(times) != jobs + 1 or times[-1]:
        raise SMCCError(
            f"{label} announces {jobs:,} jobs, so {jobs + 1:,} numbers that end in 0 must follow, "
            f"and there are {len(times):,}{' with no closing 0' * (times[-1:] != [0])}. Correct the file."
        )
    return Jobs(times[:-1], machines=machines)
