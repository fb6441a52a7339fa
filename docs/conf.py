"""Sphinx's settings for the manual, which `make docs` builds."""

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers import TextLexer
from sphinx.highlighting import lexers

import pinchfig

project = "pinchfig"
release = pinchfig.__version__
project_copyright = "the pinchfig contributors"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = f"pinchfig {release}"

# The pages are plain Markdown, with the images, anchors and mathematics that forges display.
myst_enable_extensions = ["html_image"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
smartquotes = False  # it would turn the -- of an option into a dash
lexers["csv"] = TextLexer()

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give units and shapes, which say more
napoleon_use_ivar = True
default_role = "literal"


# Browsers set MathML themselves, so the site needs no script from a network.
html_math_renderer = "mathml"


def _write_mathml(translator, node):
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    latex = node.astext().replace(r"\bigl", r"\left").replace(r"\bigr", r"\right")
    translator.body.append(convert(latex, display=display))
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_write_mathml, None), (_write_mathml, None))
