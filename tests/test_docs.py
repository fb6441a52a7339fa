"""The manual's examples run as printed, and its reference tables and links are complete."""

import doctest
import json
import re
from pathlib import Path

import pytest
import typer
from manual import blocks, follow

from pinchfig.cli.app import app
from pinchfig.config.grammar import config_keys
from pinchfig.config.value_types import Section

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def pages_with(*languages):
    pages = [page for page in PAGES if any(blocks(page, language) for language in languages)]
    pages = [page for page in pages if page.name != "tutorial.md"]  # which has a test of its own
    assert pages
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pages_with("yaml", "console")
@pytest.mark.examples(quick=1)
def test_configs_and_commands(page, cli, config):
    assert list(follow(page, cli, config))


@pages_with("pycon")
@pytest.mark.examples
def test_python(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest("".join(blocks(page, "pycon")), {}, "", "", 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


def test_links_and_make_targets_exist():
    makefile = (ROOT / "Makefile").read_text()
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        for target in re.findall(r"(?:`|^)make ([a-z-]+)", text, re.M):
            assert f"\n{target}:" in makefile
        for path, anchor in re.findall(r'(?:\]\(|src=")(?!http)([^)"#]*)#?([^)"]*)', text):
            linked = page.parent / (path or page.name)
            assert linked.exists()
            if anchor:
                headings = linked.read_text("utf-8").lower().replace("'", "")
                assert f"# {anchor.replace('-', ' ')}\n" in headings, (page.name, anchor)


def test_every_key_and_option_is_documented():
    config = config_keys()
    sections = [config, *(kind for kind in config.fields.values() if isinstance(kind, Section))]
    for key in (key for section in sections for key in section.fields):
        assert f"`{key}`" in text_of("configs.md")
    for command in typer.main.get_command(app).commands.values():
        for option in (name for each in command.params for name in each.opts if name[0] == "-"):
            assert f"`{option}" in text_of("commands.md")


@pytest.mark.examples
def test_the_listed_verdicts_are_the_computed_ones(cli):
    claims = json.loads(cli("claims", "--json").out)
    computed = [
        (str(n), c["statement"], f"holds if {c['condition']}" if c["condition"] else c["verdict"])
        for n, c in enumerate(claims, start=1)
    ]
    listed = re.findall(r"^\| (\d+) \| ([A-Z].*) \| (.*) \|$", text_of("paper.md"), re.M)
    assert listed == [row for row in computed if row[2] != "holds"]
    assert f"tests {len(claims)} statements" in text_of("paper.md")


def test_the_tutorial_quotes_its_scheme_as_it_is():
    (quoted,) = blocks(ROOT / "docs/tutorial.md", "py")
    assert quoted in (ROOT / "configs/tutorial/algorithm.py").read_text("utf-8")


def test_the_gallery_has_every_example():
    for path in (ROOT / "configs/examples").iterdir():
        assert f"### {path.stem}\n" in text_of("gallery.md")


def test_every_arxiv_number_is_among_the_references():
    files = [*PAGES, *ROOT.glob("pinchfig/**/*.py"), *ROOT.glob("configs/**/*.yaml")]
    cited = {n for f in files for n in re.findall(r"\b2[4-9][01]\d\.\d{5}\b", f.read_text("utf-8"))}
    assert cited == set(re.findall(r"arXiv (\S+) \|", text_of("references.md")))
