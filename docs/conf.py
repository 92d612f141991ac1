"""Sphinx settings. The build needs no network."""

import functools
import re
import textwrap

import bivexp

project = "bivexp"
version = release = bivexp.__version__

extensions = [
    "matplotlib.sphinxext.plot_directive",
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
]
exclude_patterns = ["_build"]
default_role = "py:obj"
html_theme = "furo"
html_show_copyright = False

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 2
autodoc_typehints = "none"
numpydoc_show_class_members = False

plot_formats = [("png", 110)]
plot_html_show_formats = plot_html_show_source_link = False
plot_rcparams = {"figure.constrained_layout.use": True}
plot_apply_rcparams = True


def _as_plot(page, block):
    code = textwrap.indent(block[1], "   ")
    options = "   :context: close-figs\n   :include-source:\n"
    options += f"   :filename-prefix: {page}-{block.start()}\n"  # or all would have one name
    return f"```{{eval-rst}}\n.. plot::\n{options}\n{code}```"


def _draw_figures(app, page, source):
    """Run the examples of a page that plots, so that each is followed by its figure."""
    if ">>> from matplotlib import pyplot" in source[0]:
        as_plot = functools.partial(_as_plot, page)
        source[0] = re.sub(r"^```pycon\n(.*?)^```", as_plot, source[0], flags=re.M | re.S)


def setup(app):
    """Connect the hook."""
    app.connect("source-read", _draw_figures)
