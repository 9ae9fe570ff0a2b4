"""The python and sh blocks of each page run in order, in an empty folder beside a copy of data/."""

import inspect
import re
import shlex
import shutil

import pytest

import suitstat
from tests.helpers import ROOT, run_examples

PAGES = sorted((ROOT / "docs").glob("*.md"))


def examples(page):
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return blocks if {"python", "sh"} & dict(blocks).keys() else []


def in_one_line(text):
    return " ".join(text.split())


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem)
def test_the_examples_run_and_print_what_the_page_shows(page, command, tmp_path, monkeypatch, request, capsys):
    if page.stem in ("api", "diets", "msvpa", "own-sea", "tutorial"):
        request.getfixturevalue("blank_figures")
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    names, printed = {}, ""
    for language, code in examples(page):
        if language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        elif language == "toml":
            (tmp_path / "sea.toml").write_text(code, "utf-8")
        elif language == "text":
            for paragraph in code.split("\n\n"):
                assert in_one_line(paragraph) in in_one_line(printed)
        elif language == "sh":
            for line in code.replace("\\\n", "").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                outcome = command(*arguments)
                assert (program, outcome.status) == ("suitstat", 0), outcome.err
                printed = outcome.out


@pytest.mark.parametrize("page", [ROOT / "README.md", ROOT / "data" / "README.md", *PAGES], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_pages_named_in_the_code_exist():
    code = "".join(path.read_text("utf-8") for path in (ROOT / "suitstat").rglob("*.py"))
    assert set(re.findall(r"docs/([\w-]+\.md)", code)) <= {page.name for page in PAGES}


# The example of fetch needs a server, and is run beside the other tests of downloads.
@pytest.mark.parametrize(
    "name", [n for n in suitstat.__all__ if inspect.isfunction(getattr(suitstat, n)) and n != "fetch"]
)
def test_each_function_has_an_example_that_gives_what_it_shows(name, tmp_path, monkeypatch, blank_figures):
    monkeypatch.chdir(tmp_path)
    assert run_examples(getattr(suitstat, name)) > 0
