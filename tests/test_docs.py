"""The manual's examples run. Blocks marked `sh` and `python` are run; `bash` and `py` need a cluster."""

import re
import shlex
import shutil

import pytest

from scripts import write_columns
from tests.graphs import ROOT
from wedgespark.cli.arguments import build_parser

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    for folder in ("examples", "conf"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
def test_commands(page, cli):
    for line in "".join(blocks(page, "sh")).splitlines():
        program, command, *arguments = shlex.split(line, comments=True)
        engine = ["--engine", "numpy"] if "--engine" in build_parser().commands[command].flags else []
        status, _, err = cli(command, *arguments, *engine)
        assert (program, status) == ("wedgespark", 0), err


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python(page, spark, capsys):
    names = {"spark": spark}
    for block in blocks(page, "python"):
        exec(block, names)
    assert "".join(blocks(page, "console")) in capsys.readouterr().out


def test_the_page_of_columns_is_current():
    assert write_columns.PAGE.read_text() == write_columns.text()
    assert "| `adamic_adar` |" in write_columns.text()


def test_the_readme_shows_real_output(cli):
    (shown,) = blocks(ROOT / "README.md", "text")
    assert (
        shown.removesuffix("...\n")
        in cli("analyze", "examples/clubs.txt.gz", "--samples", "100000", "--engine", "numpy")[1]
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
        assert (page.parent / target).exists(), target
        if anchor:
            assert f"#-{anchor}\n" in re.sub("[?:,]", "", (page.parent / target).read_text().lower().replace(" ", "-"))


def test_every_flag_is_in_the_manual():
    named = {flag for page in PAGES for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]*", page.read_text())} | {"-h"}
    flags = {flag for command in build_parser().commands.values() for flag in command.flags}
    assert {flag for flag in flags if flag not in named and not flag.startswith("--no-")} == set()
