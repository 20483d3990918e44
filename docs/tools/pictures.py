"""Replaces each picture of the manual with the one that its snippets draw, at a size fit for a screen."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from docs.tools.snippets import PAGES, ROOT, run_page

SHRINK, COLOURS = 0.55, 128

if __name__ == "__main__":
    for page in [ROOT / name for name in sys.argv[1:]] or PAGES:
        text = page.read_text(encoding="utf-8")
        if "images/" not in text:
            continue
        with TemporaryDirectory() as folder:
            run_page(page, Path(folder))
            for drawn in Path(folder).glob("*.png"):
                if f"images/{drawn.name}" in text:
                    picture = Image.open(drawn).convert("RGB")
                    size = round(SHRINK * picture.width), round(SHRINK * picture.height)
                    small = picture.resize(size, Image.Resampling.LANCZOS).quantize(
                        COLOURS, Image.Quantize.MAXCOVERAGE
                    )
                    small.save(ROOT / "docs/images" / drawn.name, optimize=True)
                    print(drawn.name)
