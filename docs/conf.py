"""The manual as a site: `make docs`."""

import sys
from pathlib import Path

import sid

sys.path.insert(0, str(Path(__file__).parent / "tools"))

project, release = "SID", sid.__version__
extensions = ["myst_parser", "site_parts"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
myst_dmath_allow_space = myst_dmath_allow_digits = False  # so that a price stays a price
smartquotes = False
highlight_language = "text"

html_theme = "furo"
html_title = f"SID {release}"
html_math_renderer = "mathml"
html_static_path = ["tools/static"]
html_css_files = ["manual.css"]
html_show_copyright = html_show_sourcelink = html_use_index = False
