"""Sphinx's settings, for make docs."""

from importlib import metadata

project = "bandweave"
release = metadata.version("bandweave")
extensions = ["myst_parser"]
# Links name headings as GitHub does, so that they work in the plain Markdown too.
myst_heading_anchors = 3
nitpicky = True
html_theme = "furo"
html_title = "bandweave"
html_show_copyright = False
html_copy_source = False
