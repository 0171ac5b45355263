"""Sphinx's settings. `tools/build_docs.py` prepares the sources that they apply to."""

from importlib import metadata

project = "fsi-nsch"
author = "The fsi-nsch authors"
copyright = f"{author}, under the MIT licence"
release = metadata.version(project)

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# Headings get the anchors that a git host gives them, so that one link serves both.
myst_heading_anchors = 4
# The indented blocks hold equations and commands.
highlight_language = "none"

# A name in backticks becomes a link if it is documented, and plain code otherwise.
default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
napoleon_google_docstring = False
napoleon_use_ivar = True
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
