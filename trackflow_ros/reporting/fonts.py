"""The font of the pictures that Pillow draws. It is the one that comes with Matplotlib."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from PIL import ImageFont


@cache
def font(pixels: int, bold: bool = False) -> ImageFont.FreeTypeFont:
    name = f"fonts/ttf/DejaVuSans{'-Bold' if bold else ''}.ttf"
    package = find_spec("matplotlib")
    path = Path(package.origin if package and package.origin else "").parent / "mpl-data" / name
    if not path.is_file():  # Debian keeps it elsewhere
        from matplotlib import get_data_path  # slow to import

        path = Path(get_data_path(), name)
    return ImageFont.truetype(str(path), pixels)
