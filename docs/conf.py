"""The site. It loads nothing from the network: formulas become MathML, which browsers draw themselves."""

import re

from docutils import nodes
from latex2mathml.converter import convert

from contdefl import __version__ as release  # noqa: F401

project = html_title = "contdefl"
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
smartquotes = False  # they would turn primes and options into something else
html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["tools/site.css"]
html_css_files = ["site.css"]
html_show_search_summary = False  # a page that is opened as a file may not fetch the others
html_show_copyright = html_show_sphinx = html_show_sourcelink = False


def _with_navigation(app, name, source):
    """The front page's tables of links are the site's menu."""
    if name == "index":
        for caption, table in re.findall(r"^## (.*)\n((?:\n|\|.*\n)*)", source[0], re.MULTILINE):
            pages = "\n".join(
                f"{title} <{page}>" for title, page in re.findall(r"\[(.*?)\]\((.*?)\.md\)", table)
            )
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n{pages}\n```\n"


def _write_formula(writer, node):
    is_block = isinstance(node, nodes.math_block)
    # Without a font for mathematics, a raised prime is tiny.
    tex = re.sub(r"'+", lambda primes: rf"\text{{{'′' * len(primes[0])}}}", node.astext())
    formula = convert(tex, display="block" if is_block else "inline")
    writer.body.append(f'<div class="formula">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", _with_navigation)
    app.add_html_math_renderer("mathml", (_write_formula, None), (_write_formula, None))
