"""Finds text in the source that could not be translated, even on paths that no test runs.

To list it for some files or folders:  python -m tests.language.source PATH ...
"""

import ast
import re
import string
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
TEMPLATES_TAKEN = {"say": 1, "say_counted": 2, "template": 1, "term": 1}
# Only programmers meet these, or read the help of a flag.
PROGRAMMERS_CALLS = {"TypeError", "ValueError", "AttributeError", "RuntimeError", "ConcreteModel"}
PROGRAMMERS_CALLS |= {
    "add_argument",
    "add_argument_group",
    "add_parser",
    "ArgumentParser",
    "compile",
}
# Ends the first line of a statement whose text is data, such as headings that a reader looks for.
NOT_FOR_PEOPLE = "# not translated"
_PROSE = re.compile(r"(?<![\w.-])[A-Za-z]+[,:;]? [a-z]{2,}(?![\w=])|^ [a-z]{2,} |^[A-Za-z]{2,} $")


def faults_in(source):
    """Return (line, what is wrong) for each piece of text that is out of order."""
    return sorted(_faults(ast.parse(source), source.splitlines()))


def _faults(node, lines):
    if _is_exempt(node, lines):
        return
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call) and _called(node) in TEMPLATES_TAKEN:
        templates = node.args[: TEMPLATES_TAKEN[_called(node)]]
        yield from ((node.lineno, fault) for fault in _template_faults(node, templates))
        children = [child for child in children if child not in templates]
    elif _is_text(node) and _PROSE.search(node.value):
        yield node.lineno, f"English outside a template: {node.value[:50]!r}"
    for child in children:
        yield from _faults(child, lines)


def _is_exempt(node, lines):
    if isinstance(node, ast.Expr) and _is_text(node.value):
        return True  # a docstring
    if isinstance(node, ast.FunctionDef) and node.name == "__repr__":
        return True
    if isinstance(node, ast.Call) and _called(node) in PROGRAMMERS_CALLS:
        return True
    is_simple_statement = isinstance(node, ast.stmt) and not hasattr(node, "body")
    return is_simple_statement and NOT_FOR_PEOPLE in lines[node.lineno - 1]


def _template_faults(call, templates):
    if not all(map(_is_text, templates)):
        is_kept_elsewhere = isinstance(templates[0], ast.Name | ast.Attribute | ast.Subscript)
        if not (_called(call) == "say" and is_kept_elsewhere):
            yield "a template must be one plain string"
        return
    fields = {field for each in templates for field in _fields(each.value)}
    if not all(field.isidentifier() for field in fields):
        yield "each field of a template must be a plain name"
    given = {keyword.arg for keyword in call.keywords}
    if _called(call) in ("template", "term") or None in given:
        return
    counted = {"count"} if _called(call) == "say_counted" else set()
    if fields - counted != given - counted:
        yield f"the fields are {sorted(fields)}, but {sorted(given)} are given"


def _fields(template):
    return [name for _, name, _, _ in string.Formatter().parse(template) if name is not None]


def _is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def _called(call):
    return getattr(call.func, "id", None) or getattr(call.func, "attr", None)


def templates_in(source):
    """Yield each template as Babel names it: its text, or its singular and plural together."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and _called(node) in TEMPLATES_TAKEN:
            templates = node.args[: TEMPLATES_TAKEN[_called(node)]]
            if all(map(_is_text, templates)):
                texts = tuple(each.value for each in templates)
                yield texts if len(texts) > 1 else texts[0]


def faults_under(path):
    """Return a line for each fault in a file or folder. The papers' figures stay in English."""
    files = [path] if path.is_file() else sorted(path.rglob("*.py"))
    return [
        f"{file}:{line}: {fault}"
        for file in files
        if ROOT / "infra_mdp" / "papers" not in file.resolve().parents
        for line, fault in faults_in(file.read_text("utf-8"))
    ]


if __name__ == "__main__":
    print(*(line for path in sys.argv[1:] for line in faults_under(Path(path))), sep="\n")
