import runpy
from pathlib import Path

from sphinx.application import Sphinx

from xstablesums import __version__ as release  # noqa: F401

project = "xstablesums"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["notebooks.css"]
html_show_copyright = False
myst_heading_anchors = 3
templates_path = ["_templates"]
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_use_rtype = False
exclude_patterns = ["_build", "_templates", "jupyter_execute"]

nb_execution_mode = "off"  # notebooks.py runs them
nb_output_stderr = "remove"  # warnings quote the paths of the machine that built the manual


def _write_notebooks(app: Sphinx) -> None:
    docs = Path(app.srcdir)
    runpy.run_path(str(docs / "notebooks.py"))["write_pages"](docs / "examples")


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _write_notebooks)
