"""Sphinx settings. Build with: sphinx-build -W docs docs/_build"""

import mdacorrel

project = "mdacorrel"
author = copyright = "The mdacorrel developers"
release = mdacorrel.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.mathjax"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
exclude_patterns = ["_build"]
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
napoleon_use_ivar = True
suppress_warnings = ["ref.python"]  # an attribute called stderr is no reference to another class's
html_theme_options = {"page_width": "1150px"}
