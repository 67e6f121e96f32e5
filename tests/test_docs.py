"""The manual's examples run, in order, in one scratch copy of the example folders a page.

Each ```python block is executed, and so is each `fdibench` line of a ```sh block. A block whose
first line is a comment with only a file name, such as `# plant.toml`, is saved under that name.
"""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FOLDERS = ("problems", "solvers", "results/reference")
BLOCK = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# ([\w./-]+\.(?:py|toml))\n")


def blocks(page):
    text = page.read_text(encoding="utf-8")
    return [(language, textwrap.dedent(code)) for _, language, code in BLOCK.findall(text)]


def run_python(code, namespace, page):
    if not code.startswith(">>>"):
        exec(compile(code, page.name, "exec"), namespace)
        return
    test = doctest.DocTestParser().get_doctest(code, namespace, page.name, str(page), 0)
    assert (
        not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False).failed
    )
    namespace.update(test.globs)


def run_line(line, command):
    words, target = shlex.split(line, comments=True)[1:], None
    if words[-2:-1] == [">"]:
        *words, _, target = words
    if {"|", "&&", "||", ">", "<"} & set(words):
        function = f'fdibench() {{ {shlex.quote(sys.executable)} -m fdibench "$@"; }}'
        subprocess.run(["sh", "-c", f"{function}; {line}"], check=True)
        return
    status, out, err = command(*words)
    assert status == 0, f"{line}\n{out}{err}"
    if target:
        Path(target).write_text(out, encoding="utf-8")


@pytest.mark.usefixtures("forget_plugins")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, command):
    for folder in FOLDERS:
        if (ROOT / folder).is_dir():
            shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, code in blocks(page):
        if named := FILE_NAME.match(code):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            run_python(code, namespace, page)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("fdibench "):
                    run_line(line, command)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\[[^\]]*\]\((?!\w+:|#)([^)#\s]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
