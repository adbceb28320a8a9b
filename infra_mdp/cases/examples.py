"""The example cases that ship with the package."""

from __future__ import annotations

from pathlib import Path

from infra_mdp.cases.document import named_files, read_document
from infra_mdp.files import atomic_path, make_folder
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say


def example_paths() -> dict[str, Path]:
    """Return each example's file by name: from the wheel, or else from the checkout."""
    package = Path(__file__).parents[1]
    folder = package / "data" if (package / "data").is_dir() else package.parent / "data"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def copy_example(name: str, destination: Path) -> list[Path]:
    """Copy an example, with the files that it names, to a folder or a ``.toml`` path.

    A file that is already there is never replaced.
    """
    examples = example_paths()
    source = examples.get(name.removesuffix(".toml"))
    if source is None:
        raise unknown_name(say("example"), name, examples)
    target = destination if destination.suffix == ".toml" else destination / source.name
    originals = {target: source}  # by the path of each copy
    for file in named_files(read_document(source), source.parent):
        originals[target.parent / file.name] = file
    for copy, original in originals.items():
        is_the_same = copy.is_file() and copy.read_bytes() == original.read_bytes()
        if copy.exists() and not is_the_same:
            raise ModelError(
                say("{file} already exists: move it, or name another destination", file=copy)
            )
    make_folder(target.parent)
    for copy, original in originals.items():
        with atomic_path(copy) as scratch:
            scratch.write_bytes(original.read_bytes())
    return list(originals)
