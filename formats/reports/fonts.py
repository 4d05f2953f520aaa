"""Finding installed fonts for letters that matplotlib's own font lacks, such as Chinese ones."""

from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

OWN_FAMILY = "DejaVu Sans"


@cache
def letters_of(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


def lacking_letters(text: str) -> frozenset[int]:
    if text.isascii():
        return frozenset()
    known = letters_of(font_manager.findfont(OWN_FAMILY))
    return frozenset(ord(letter) for letter in text if letter.isprintable()) - known


@cache
def families_for(letters: frozenset[int]) -> tuple[tuple[str, ...], frozenset[int]]:
    """Return installed families that have these letters, and the letters that none has."""
    families = []
    # The last-resort font has a box for every letter.
    fonts = (font for font in font_manager.fontManager.ttflist if "Last Resort" not in font.name)
    for font in sorted(fonts, key=lambda font: (font.name, font.fname)):
        if not letters:
            break
        if found := letters & letters_of(font.fname):
            families.append(font.name)
            letters -= found
    return tuple(dict.fromkeys(families)), letters


def use_fonts_that_fit(figure: Figure) -> None:
    """Let each text of a figure fall back on fonts that have its letters."""
    for text in figure.findobj(Text):
        if lacking := lacking_letters(text.get_text()):
            text.set_fontfamily([OWN_FAMILY, *families_for(lacking)[0]])
            # Such fonts seldom have a bold form, and matplotlib would print a complaint.
            text.set_fontweight("normal")


def font_warnings(title: str) -> list[str]:
    """Warn if no installed font has all the letters of a figure's title."""
    if not families_for(lacking_letters(title))[1]:
        return []
    return [
        f"no installed font has all the letters of {title!r}, so the figure shows boxes for them; "
        "install a font for that script"
    ]
