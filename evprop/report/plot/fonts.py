"""Fonts for names in any script. Matplotlib's own font has Latin, Greek and Cyrillic, but no Chinese, for example."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from matplotlib import font_manager

DEFAULT_FAMILY = "DejaVu Sans"


@dataclass(frozen=True)
class Fonts:
    families: list[str]
    missing: frozenset[str]

    def legible(self, text: str) -> str:
        """A character that no font has is given by its code point, so that two names never become the same boxes."""
        return "".join(f"[U+{ord(c):04X}]" if c in self.missing else c for c in text)


def fonts_for(characters: Iterable[str]) -> Fonts:
    """The default, then each installed font that adds one of these characters."""
    families, missing = [], set(characters) - set("\n\t")
    for family in _families():
        try:
            found = font_manager.findfont(font_manager.FontProperties(family=[family]), fallback_to_default=False)
            font = font_manager.get_font(found)
        except (OSError, RuntimeError, ValueError):
            continue  # removed since matplotlib listed it, or of a kind that it cannot draw
        held = {c for c in missing if font.get_char_index(ord(c))}
        if held or family == DEFAULT_FAMILY:
            families.append(family)
        missing -= held
        if not missing:
            break
    return Fonts(families, frozenset(missing))


def _families() -> Iterator[str]:
    yield DEFAULT_FAMILY
    names = {font.name for font in font_manager.fontManager.ttflist if font.style == "normal" and font.weight == 400}
    # A last-resort font has a placeholder for every character, and TeX's fonts keep symbols under letters' codes.
    yield from sorted(name for name in names if "lastresort" not in name.lower().replace(" ", "") and name[:2] != "cm")
