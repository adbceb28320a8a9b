"""Runs every code block of the README and docs, checks what they print, and runs the examples."""

import doctest
import os
import re
import runpy
import subprocess
import sys
from contextlib import redirect_stdout
from io import StringIO
from itertools import pairwise
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import infra_mdp as im

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The LTPP script needs public data, and is run with the tests of continuous fits.
SCRIPTS = [path for path in sorted((ROOT / "examples").glob("*.py")) if "ltpp" not in path.name]
# These install the package or start these tests, so .ci/run is what runs them.
RUN_BY_CI = {"make demo", "make test", "make lint", "make docs", "pip install ."}
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)


def run_shell(block):
    lines = [line for line in block.splitlines() if line.split("#")[0].strip() not in RUN_BY_CI]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", "\n".join(lines)],
        capture_output=True,
        text=True,
        env={**os.environ, "PATH": path},
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_python(block, namespace, name):
    with redirect_stdout(StringIO()) as printed:
        exec(compile(block, name, "exec"), namespace)
    return printed.getvalue()


def check_output(shown, printed):
    """Compare as doctest does: any spacing will do, and "..." stands for any text."""
    assert printed is not None, "an output block needs a python or sh block before it"
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    matches = doctest.OutputChecker().check_output(shown, printed, flags)
    assert matches, f"The page shows:\n{shown}\nThe code prints:\n{printed}"


def load_case(block):
    named = re.match(r"# (\S+\.toml)\n", block)
    path = Path(named[1] if named else "block.toml")
    path.write_text(block, encoding="utf-8")
    assert im.read_case(path).model.kind


def run_page(text, name):
    namespace = {"__name__": "__main__"}
    printed = None
    for language, block in BLOCK.findall(text):
        if language == "python":
            printed = run_python(block, namespace, name)
        elif language == "sh":
            printed = run_shell(block)
        elif language == "toml":
            load_case(block)
        elif language == "output":
            check_output(block, printed)
        else:
            assert language == "text"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks_run_and_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page(page.read_text("utf-8"), page.name)
    plt.close("all")


@pytest.mark.parametrize(
    "code", ["python\nprint('It costs 318 yen.')", "sh\necho It costs 318 yen."]
)
def test_a_stale_output_fails(code):
    def page(shown):
        return f"```{code}\n```\n\n```output\n{shown}\n```\n"

    run_page(page("It costs\n318 ..."), "page")
    for stale in ("It costs 317 ...", "It costs 318", "costs 318 yen."):
        with pytest.raises(AssertionError, match="The code prints"):
            run_page(page(stale), "page")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_output_passes_for_plain_text(page):
    text = page.read_text("utf-8")
    for code, after in pairwise(BLOCK.finditer(text)):
        is_adjacent = not text[code.end() : after.start()].strip()
        if is_adjacent and code[1] in ("python", "sh"):
            assert after[1] != "text", f"mark this block as output, to have it checked:\n{after[2]}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_ci_runs_the_set_up_commands():
    script = (ROOT / ".ci" / "run").read_text()
    assert all(command in script for command in RUN_BY_CI)


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in im.__all__ if f"`{name}" not in page] == []


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_example_scripts_run(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out or list(tmp_path.iterdir())
