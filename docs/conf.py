"""Sphinx configuration."""

import nbpr

project = "nbpr"
copyright = "2026, the nbpr developers"
release = nbpr.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.doctest", "sphinxarg.ext"]
exclude_patterns = ["_build"]
html_theme = "furo"
html_title = "nbpr"
myst_heading_anchors = 2
autodoc_member_order = "bysource"
autodoc_typehints = "none"
