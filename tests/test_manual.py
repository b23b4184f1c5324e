"""Every example in the README, the manual and examples/ runs, and prints what is shown."""

import re
import runpy
import shlex
import shutil

import pytest

from support import EXAMPLES, ROOT, run_command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SCRIPTS = sorted(EXAMPLES.glob("*.py"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(*languages):
    return [page for page in PAGES if any(blocks(page, language) for language in languages)]


@pytest.fixture
def beside_examples(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")


@pytest.mark.usefixtures("beside_examples")
@pytest.mark.parametrize("page", pages_with("python"), ids=lambda page: page.name)
def test_the_python_of_a_page_runs(page, capsys):
    """A comment after a `print` is what it prints, as far as any "..." in it."""
    namespace = {"__name__": "example"}
    for code in blocks(page, "python"):
        exec(compile(code, str(page), "exec"), namespace)
        printed = capsys.readouterr().out
        for shown in re.findall(r"^print\(.*\)  # (.*)$", code, re.M):
            assert shown.split("...")[0] in printed


@pytest.mark.usefixtures("beside_examples")
@pytest.mark.parametrize("page", pages_with("console"), ids=lambda page: page.name)
def test_the_commands_of_a_page_print_what_is_shown(page):
    for block in blocks(page, "console"):
        for session in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.M)[1:]:
            command, *shown = session.splitlines()
            program, *words = shlex.split(command)
            assert program == "metromodel"
            done = run_command(*words)
            printed = " ".join((done.output + done.errors).split())
            assert done.status in (0, 3) or shown[0].startswith("error"), done.errors
            for line in shown:
                assert " ".join(line.split("...")[0].split()) in printed


@pytest.mark.usefixtures("beside_examples")
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_an_example_runs(script, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.S)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)$", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
