"""What MkDocs adds to the pages: the files that they link to, the commands' help, and the public names."""

import io
import re
import zipfile
from pathlib import Path

from mkdocs.structure.files import File, Files
from typer.main import get_group
from typer.testing import CliRunner

import suitstat
from suitstat.cli import app

ROOT = Path(__file__).parents[1]
_OUTSIDE = re.compile(r"\]\(\.\./([^)#]+)")


def _in_site(target: str) -> str:
    return f"{target}.zip" if (ROOT / target).is_dir() else target


def _content(path: Path) -> bytes:
    if path.is_file():
        return path.read_bytes()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for own in sorted(path.rglob("*")):
            archive.write(own, own.relative_to(path.parent))
    return packed.getvalue()


def on_files(files: Files, config: object) -> Files:
    """The site stands without the checkout, so it carries the reports and the example data."""
    linked = {target for page in files.documentation_pages() for target in _OUTSIDE.findall(page.content_string)}
    for target in sorted(linked | {f"reports/{path.name}" for path in (ROOT / "reports").glob("*.html")}):
        files.append(File.generated(config, _in_site(target), content=_content(ROOT / target)))
    return files


def _commands() -> str:
    helps = {name: CliRunner().invoke(app, [name, "--help"], prog_name="suitstat") for name in get_group(app).commands}
    return "\n".join(f"## suitstat {name}\n\n```text\n{helps[name].output}```\n" for name in sorted(helps))


def _public_names() -> str:
    """Each is named where it is defined, because the package imports it only on first use."""
    public = {name: getattr(suitstat, name) for name in suitstat.__all__ if not name.startswith("_")}
    ordered = sorted(public, key=lambda name: (name[0].isupper(), name))
    return "\n\n".join(f"::: {public[name].__module__}.{name}" for name in ordered)


def on_page_markdown(markdown: str, **_: object) -> str:
    for marker, text in (("<!-- commands -->", _commands), ("<!-- public names -->", _public_names)):
        markdown = markdown.replace(marker, text()) if marker in markdown else markdown
    return _OUTSIDE.sub(lambda link: f"]({_in_site(link[1])}", markdown)
