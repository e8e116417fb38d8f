"""Sphinx settings. Build with: sphinx-build -W docs docs/_build"""

import sys
from pathlib import Path

import mdacorrel

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "mdacorrel"
author = copyright = "The mdacorrel developers"
release = mdacorrel.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.mathjax", "api_pages"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
exclude_patterns = ["_build"]
default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
suppress_warnings = ["ref.python"]  # an attribute called stderr is no reference to another class's

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
