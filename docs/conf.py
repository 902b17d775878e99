"""How `make docs` turns README.md and docs/ into a site. The pages stay plain Markdown."""

import re
import shutil
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

project = html_title = "Trackflow"
root_doc = "README"
include_patterns = ["README.md", "docs/**"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = html_copy_source = False
myst_heading_anchors = 4
highlight_language = "none"
default_role = "code"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_preserve_defaults = napoleon_use_ivar = True
autodoc_typehints = "none"  # NumPy's types say less than the shapes in the docstrings
napoleon_attr_annotations = False

# A page that none of these lists is in no menu, and that fails the build.
INDEXES = {
    "README": "docs/README.md",
    "docs/methods/README": "docs/methods/README.md",
    "docs/benchmarks/README": "docs/benchmarks/README.md",
}
LINK = re.compile(r"\[([^\]]*)\]\(([^)#:]+)\)")


def menu(index: Path) -> str:
    """A toctree for each section of an index page, of the pages in its table's first column."""
    trees = []
    for number, section in enumerate(re.split(r"(?m)^## ", index.read_text("utf-8"))):
        cells = " ".join(re.findall(r"(?m)^\|([^|]*)", section))
        entries = [
            f"{text[0].upper()}{text[1:]} </{(index.parent / page).resolve().relative_to(ROOT)}>"
            for text, page in LINK.findall(cells)
        ]
        caption = [f":caption: {section.splitlines()[0]}"] if number else []
        if entries:
            trees.append("\n".join(["```{toctree}", ":hidden:", *caption, "", *entries, "```"]))
    return "\n\n".join(trees)


def reference() -> str:
    """An entry for each name that the library's page lists as public."""
    library = (ROOT / "docs" / "library.md").read_text("utf-8")
    sections = []
    for module, names in re.findall(r"(?m)^\| `([\w.]+)` \| (.*?) \|", library):
        lines = [f"## trackflow_ros.{module}", "```{eval-rst}"]
        for name in re.findall(r"`(\w+)`", names):
            path = f"trackflow_ros.{module}.{name}"
            is_class = name[0].isupper()
            lines += (
                [f".. autoclass:: {path}", "   :members:"]
                if is_class
                else [f".. autofunction:: {path}"]
            )
        sections.append("\n".join([*lines, "```"]))
    return "\n\n".join(sections)


def complete_page(app: Any, name: str, source: list[str]) -> None:
    folder = (ROOT / name).parent
    # A site cannot show a folder of the repository, so a link to one becomes its text.
    text = LINK.sub(lambda link: link[1] if (folder / link[2]).is_dir() else link[0], source[0])
    if name in INDEXES:
        text += f"\n\n{menu(ROOT / INDEXES[name])}\n"
    if name == "docs/README":
        text = f"---\norphan: true\n---\n{text}"
    if name == "docs/api":
        text += f"\n\n{reference()}\n"
    source[0] = text


def list_settings(app: Any, what: str, name: str, kind: Any, _: Any, lines: list[str]) -> None:
    """A setting's meaning, default and unit are in its declaration, not in a docstring."""
    if what == "class" and hasattr(kind, "declarations"):
        for key, each in kind.declarations().items():
            default = f"``{each.default!r}``" + (f"; unit: {each.unit}" if each.unit else "")
            meaning = f"No longer acts: {each.retired}" if each.retired else each.meaning
            lines += ["", f":param {key}: {meaning} Default: {default}."]
        lines += ["", ":raises InputError: A value has the wrong type or is out of range.", ""]


def is_tuple_field(app: Any, what: str, name: str, member: Any, *_: Any) -> bool | None:
    """The class documents it; its own docstring only gives its position."""
    return (member.__doc__ or "").startswith("Alias for field") or None


def copy_front_page(app: Any, error: Exception | None) -> None:
    if not error:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Any) -> None:
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", list_settings)
    app.connect("autodoc-skip-member", is_tuple_field)
    app.connect("build-finished", copy_front_page)
