"""Configures Sphinx for `scripts/docs`. The source is the checkout, so links hold as they are."""

import sys
from pathlib import Path

import mac

sys.path.insert(0, str(Path(__file__).parent))

project, release = "adder-mac", mac.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "generated"]

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
exclude_patterns = [".*", "mac", "results", "site", "tests"]  # These need not be searched.
myst_heading_anchors = 3

default_role = "code"  # The docstrings put names between single backticks.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"adder-mac {release}"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = html_use_index = False
html_show_search_summary = False  # A page that is opened from a disk cannot fetch the others.
