"""Colours that colour-blind readers can tell apart, from Okabe and Ito's and Tol's palettes."""

import seaborn as sns
from matplotlib.colors import Colormap, ListedColormap

BLUE, ORANGE, GREEN, VERMILION = "#0072b2", "#e69f00", "#009e73", "#d55e00"
SKY, PURPLE = "#56b4e9", "#cc79a7"
INK, MUTED, FAINT = "#1c2530", "#66707c", "#e6e9ed"

# For anything but planners, whose colours are theirs alone.
OTHER_COLOURS = (GREEN, VERMILION, "#332288", SKY, "#882255", "#999933", INK, "#999999")


def ramp(name: str, start: float) -> Colormap:
    """A light-to-dark scale. `start` drops its palest part, which would vanish on white."""
    colours = sns.color_palette(name, 256)
    return ListedColormap(colours[round(256 * start) :])
