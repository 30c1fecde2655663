"""Writing that loses nothing and runs nothing."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from smcc.model.errors import SMCCError

# What a spreadsheet would run, with any apostrophes that already guard it.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")


def guard(text: str) -> str:
    """A CSV cell that spreadsheets show as text. `unguard` gives the original back."""
    return "'" + text if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def printable(text: object) -> str:
    """Text that cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def aligned(table: Sequence[Sequence[str]], sides: str) -> str:
    """Columns padded to one width; `sides` has "<" or ">" for each."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ("  ".join(f"{c:{s}{w}}" for c, s, w in zip(row, sides, widths, strict=True)) for row in table)
    return "\n".join(line.rstrip() for line in lines)


def check_target(path: Path) -> None:
    """Fail now, rather than after a long search, if `path` cannot be written."""
    if path.is_dir():
        raise SMCCError(f"{path} is a folder. Name a file to write.")
    if not path.parent.is_dir():
        raise SMCCError(f"Cannot write {path}: the folder {path.parent} does not exist.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise SMCCError(f"Cannot write {path}: permission denied.")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A path to write to. It takes the place of `path` only if the block succeeds."""
    path = Path(path)
    check_target(path)
    special = path.exists() and not path.is_file()  # such as /dev/stdout
    target = path if special else path.resolve()
    draft = target if special else target.with_name(f".{os.getpid()}-{os.urandom(4).hex()}{target.suffix}")
    try:
        yield draft
        if not special:
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise SMCCError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        if not special and draft.exists():
            draft.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
