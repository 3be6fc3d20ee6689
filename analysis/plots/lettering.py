"""Users' text in figures: never read as mathematics, and set in a font that has its letters."""

from functools import cache

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.text import Text

_USUAL_FONT = "DejaVu Sans"


def literal(text: object, longest: int | None = None) -> str:
    """Text that Matplotlib shows as it is, on one line, and cut short with … past `longest`."""
    line = " ".join(str(text).split())
    if longest and len(line) > longest:
        line = line[: longest - 1].rstrip() + "…"
    return line.replace("$", r"\$")


def add_fallback_fonts(artist: Artist) -> None:
    """Give each text in the artist the installed fonts that its letters need."""
    for text in artist.findobj(Text):
        needed = {_font_with(letter) for letter in text.get_text() if not letter.isascii()}
        own = text.get_fontfamily()
        if extra := sorted(font for font in needed if font and font not in (_USUAL_FONT, *own)):
            text.set_fontfamily([*own, *extra])


def letters_without_font(artist: Artist) -> set[str]:
    """The letters in the artist that no installed font can draw."""
    letters = {letter for text in artist.findobj(Text) for letter in text.get_text()}
    return {letter for letter in letters if letter.isprintable() and not _font_with(letter)}


@cache
def _font_with(letter: str) -> str | None:
    fonts = _installed_fonts()
    return next((font.name for font in fonts if ord(letter) in _code_points(font.fname)), None)


@cache
def _installed_fonts() -> list[font_manager.FontEntry]:
    """Regular faces: the usual font, then those without serifs, then the rest."""
    regular = [
        font
        for font in font_manager.fontManager.ttflist
        if (font.style, font.weight) == ("normal", 400)
        # Last Resort draws a box for every letter, and the cm fonts misplace theirs.
        and not font.name.replace(" ", "").lstrip(".").startswith(("LastResort", "cm"))
    ]
    return sorted(regular, key=lambda f: (f.name != _USUAL_FONT, "Sans" not in f.name, f.name))


@cache
def _code_points(file: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(file).get_charmap())
    except (OSError, RuntimeError):  # A bitmap font, or one removed since Matplotlib listed it.
        return frozenset()
