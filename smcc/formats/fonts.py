"""The fonts in which a figure can show users' names, whatever their script."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from smcc.model.errors import show

# This font has a box for every character.
LAST_RESORT = "LastResort"


class Fonts(NamedTuple):
    """Matplotlib's families, in the order in which to try them, and what to say if they are not enough."""

    families: list[str]
    warning: str


def fonts_for(text: str) -> Fonts:
    """The usual font, and installed ones for the characters of `text` that it lacks."""
    from matplotlib import font_manager, rcParams

    def lacking(path: str, characters: set[str]) -> set[str]:
        font = font_manager.get_font(path)
        return {each for each in characters if not font.get_char_index(ord(each))}

    usual = font_manager.findfont(font_manager.FontProperties())
    missing = lacking(usual, {each for each in text if not each.isascii()})
    families = list(rcParams["font.family"])
    # The system is asked anew, since matplotlib's own list lacks what was installed after its first run.
    for path in sorted(font_manager.findSystemFonts(), key=_plainest_first) if missing else ():
        with suppress(OSError, RuntimeError, ValueError):  # a font that matplotlib cannot use
            name, rest = font_manager.get_font(path).family_name, lacking(path, missing)
            if rest != missing and not name.replace(" ", "").startswith(LAST_RESORT):
                font_manager.fontManager.addfont(path)
                families, missing = [*families, name], rest
    letters = show("".join(sorted(missing)), 20)
    warning = f"No installed font has {letters}, so the chart shows boxes. Install Noto Sans."
    return Fonts(families, warning if missing else "")


def _plainest_first(path: str) -> tuple[bool, int, str]:
    return any(face in Path(path).name.lower() for face in ("bold", "italic", "oblique")), len(path), path
