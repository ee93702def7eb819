"""Sphinx's settings for the manual's site, which `make docs` builds.

The site is made of the same Markdown files that can be read in the repository. The README is its
front page, and the README's grouped list of pages is also its navigation.
"""

import re
import shutil
import sys
from pathlib import Path

from sphinx.application import Sphinx

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "python"))

project = html_title = "qgyre"
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
exclude_patterns = ["target", "output", ".git"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False
highlight_language = "none"
# A listing with a gap or a placeholder in it is shown without colours, and is no error.
suppress_warnings = ["misc.highlighting_failure"]

# The reference comes from the docstrings alone, so the site needs no compiler.
autodoc_mock_imports = ["qgyre._qgyre", "jax", "scipy", "torch", "xarray"]
autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "literal"

html_theme = "furo"
html_show_copyright = False


def pages_by_group(readme: str) -> dict[str, list[str]]:
    """Return the pages that the README lists under each heading of its section on the manual.

    Any page that it leaves out goes into a last group, so that it can still be found.
    """
    section = readme.split("\n## The manual\n")[1].split("\n## ")[0]
    groups = {}
    for group in section.split("\n### ")[1:]:
        heading, _, table = group.partition("\n")
        groups[heading] = re.findall(r"^\| \[[^]]+\]\(([\w/]+)\.md\)", table, re.MULTILINE)
    listed = {page for pages in groups.values() for page in pages}
    found = {f"docs/{path.stem}" for path in ROOT.glob("docs/*.md")}
    return {**groups, "More": sorted(found - listed)}


def add_navigation(_app: Sphinx, page: str, source: list[str]) -> None:
    """Append to the README the tables of contents from which Sphinx makes the sidebar."""
    if page == root_doc:
        for heading, pages in pages_by_group(source[0]).items():
            lines = ["```{toctree}", ":hidden:", f":caption: {heading}", "", *pages, "```"]
            source[0] += "\n\n" + "\n".join(lines) if pages else ""


def add_index(app: Sphinx, error: Exception | None) -> None:
    """Copy the front page to the name that a web server looks for."""
    if error is None:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_navigation)
    app.connect("build-finished", add_index)
