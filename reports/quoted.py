"""Write the published figures into the README and the guide.

A page keeps each table between `<!-- figures: NAME -->` and `<!-- end -->`, where NAME is a
function of its module. A test sees to it that the sentences outside those quote no figure.
"""

import re

import guide
import readme
from published import ROOT

PAGES = {ROOT / "README.md": readme, ROOT / "docs" / "choosing.md": guide}
BLOCK = re.compile(r"(<!-- figures: (\w+) -->).*?<!-- end -->", re.DOTALL)


def with_current_figures(page):
    def filled(found):
        return f"{found[1]}\n\n{getattr(PAGES[page], found[2])()}\n\n<!-- end -->"

    return BLOCK.sub(filled, page.read_text("utf-8"))


def rewrite_pages():
    for page in PAGES:
        page.write_text(with_current_figures(page), "utf-8")
