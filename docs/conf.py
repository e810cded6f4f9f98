"""Sphinx's settings for `make docs`."""

from importlib.metadata import version as installed_version

project = "pyomo-hexamatrix"
author = copyright = "The pyomo-hexamatrix developers"
release = installed_version(project)
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
html_theme = "furo"
html_title = project
