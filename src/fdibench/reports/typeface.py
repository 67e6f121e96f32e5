"""The figures' font: Matplotlib's own DejaVu Sans, cut down once.

Embedding the whole font takes more than half of a figure's time, and of its PDF's size.
"""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

import matplotlib as mpl
from fontTools import subset
from matplotlib.font_manager import FontEntry, fontManager

WHOLE = "DejaVu Sans"
CHARACTERS = [*range(0x20, 0x100), *range(0x391, 0x3CA), *range(0x2070, 0x207C), 0x2026, 0x2212]


@cache
def families() -> list[str]:
    """Register the light font, and return it with the whole one behind it for rare characters."""
    options = subset.Options(hinting=False, layout_features=[], name_IDs=[1, 2, 4, 6])
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    options.legacy_kern = options.glyph_names = True
    folder = Path(tempfile.mkdtemp(prefix="fdibench-font-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    source = Path(mpl.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    with subset.load_font(str(source), options) as font:
        cutter = subset.Subsetter(options)
        cutter.populate(unicodes=CHARACTERS)
        cutter.subset(font)
        font.save(folder / source.name)
    entry = FontEntry(fname=str(folder / source.name), name="fdibench", weight=400, size="scalable")
    fontManager.ttflist.append(entry)
    return ["fdibench", WHOLE]
