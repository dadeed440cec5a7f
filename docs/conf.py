"""Sphinx's settings. The source folder is the project's root, which holds the notebooks."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

from sphinx.domains import Domain, ObjType

import pyomo_fuzzyrandom

sys.path.append(str(Path(__file__).parent))  # for the extension in links.py

project = "pyomo-fuzzyrandom"
author = "The pyomo-fuzzyrandom developers"
copyright = f"2026, {author}"
release = pyomo_fuzzyrandom.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
    "sphinx_copybutton",
    "links",
]
root_doc = "docs/index"
include_patterns = ["docs/**", "notebooks/*", "CONTRIBUTING.md"]
exclude_patterns = [".*", "**/.*", "site"]

myst_enable_extensions = ["dollarmath", "deflist"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests check that the saved outputs are current

# `name` in a docstring links to that public name, and is plain code otherwise.
default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
copybutton_exclude = ".linenos, .gp, .go"

html_theme = "pydata_sphinx_theme"
html_title = f"{project} {release}"
html_theme_options = {
    "header_links_before_dropdown": 5,
    "navbar_align": "left",
    "logo": {"text": project},
    "navbar_persistent": ["search-button"],
}
html_show_sourcelink = False
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_extra_path = ["root"]


class ShortNames(Domain):
    """Lets the search find each public name as the manual writes it, as in ``fr.solve``."""

    name = label = "fr"
    object_types: ClassVar = {"name": ObjType("name in the reference")}

    def get_objects(self) -> Iterator[tuple[Any, ...]]:
        """Yield an entry of the search index for each documented Python object."""
        for name, _, _, page, anchor, priority in self.env.get_domain(
            "py"
        ).get_objects():
            if priority >= 0 and name.count(".") == 1:
                short = name.replace("pyomo_fuzzyrandom", "fr")
                yield short, short, "name", page, anchor, 0


def setup(app: Any) -> None:
    """Register the short names."""
    app.add_domain(ShortNames)
