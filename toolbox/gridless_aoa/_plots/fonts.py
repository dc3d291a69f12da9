"""Labels in a script that matplotlib's font lacks."""

from __future__ import annotations

from contextlib import suppress

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font, weight_dict
from matplotlib.text import Text

BOX = "□"

NAMED = 8
"""A warning names at most so many characters."""


def mend_labels(figure: Figure) -> tuple[str, ...]:
    """Give each label installed fonts for what its own lack, and boxes for the rest.

    Return one warning if there are boxes. matplotlib would give one for each character.
    """
    boxed: set[str] = set()
    for label in figure.findobj(Text):
        text, style = label.get_text(), label.get_fontproperties()
        if text.isascii() or label.get_usetex() or style.get_file():
            continue
        families, missing = list(style.get_family()), set(text) - {"\n"}
        for family in families:
            missing -= _known(missing, style, family)
        for family in _installed(style) if missing else ():
            if known := _known(missing, style, family):
                families, missing = [*families, family], missing - known
        label.set_fontfamily(families)
        box = BOX if any(_known({BOX}, style, family) for family in families) else "?"
        label.set_text("".join(box if each in missing else each for each in text))
        boxed |= missing
    if not boxed:
        return ()
    named = " ".join(sorted(boxed)[:NAMED]) + " …" * (len(boxed) > NAMED)
    return (
        f"No installed font has the characters {named}, so the picture shows boxes for them. "
        "Change the labels, or install a font for their script and delete matplotlib's font cache.",
    )


def _installed(style: FontProperties) -> list[str]:
    """Return the families that have this style, by name, so that every run picks the same."""
    wanted = style.get_style(), weight_dict.get(str(style.get_weight()), style.get_weight())
    return sorted(
        {
            font.name
            for font in fontManager.ttflist
            if (font.style, weight_dict.get(str(font.weight), font.weight)) == wanted
            and not font.name.replace(" ", "").lstrip(".").startswith("LastResort")  # only boxes
        }
    )


def _known(characters: set[str], style: FontProperties, family: str) -> set[str]:
    """Return the characters that a family has. One that is gone or broken has none."""
    wanted = style.copy()
    wanted.set_family(family)
    with suppress(ValueError, OSError, RuntimeError):
        if characters:
            font = get_font(findfont(wanted, fallback_to_default=False))
            return {each for each in characters if font.get_char_index(ord(each))}
    return set()
