"""The code that a script runs: its own files' digests, and the libraries' versions."""

import hashlib
import os
import platform
import sys
from collections.abc import Iterable
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from hipcea.aliases import MOVED
from hipcea.jobs.imports import imported_names
from hipcea.settings.files import PACKAGED, shown

_SOURCE = Path(__file__).resolve().parents[2]
_NO_LIBRARIES = {"hipcea", *sys.stdlib_module_names}
_DISTRIBUTIONS = {"yaml": "pyyaml", "sksurv": "scikit-survival"}


def describe_code(roots: Iterable[Path]) -> dict[str, dict[str, str]]:
    """Follow every import from these files, even one inside a function, without running any.
    Like the files' digests, the answer is worked out once in a process."""
    return _describe_code(tuple(root.resolve() for root in roots))


@cache
def _describe_code(roots: tuple[Path, ...]) -> dict[str, dict[str, str]]:
    seen, libraries = _follow(roots)
    folders = {file.parent for file in seen}
    packages = {folder for folder in folders if folder.is_relative_to(_SOURCE / "hipcea")}
    seen |= {file for package in packages - {_SOURCE / "hipcea"} for file in _resources(package)}
    if _SOURCE / "hipcea/tables.py" in seen:
        seen.add(PACKAGED / "tables.yaml")
    if _SOURCE / "hipcea/releases/labels.py" in seen:
        seen.add(PACKAGED / "labels.yaml")
    return {
        "files": dict(sorted(_digest(file) for file in seen)),
        "libraries": {"python": platform.python_version()}
        | dict(sorted(filter(None, map(_version, libraries)))),
    }


def modules_behind(script: Path) -> list[str]:
    """The modules of hipcea's and of libraries that a script may import, the surest first."""
    imported_later = {name for file in _follow([script])[0] for name in imported_names(file)}
    return [
        name
        for name in [*imported_names(script), *sorted(imported_later)]
        if name.partition(".")[0] not in _NO_LIBRARIES or _module_files(name)
    ]


def diagrams_behind(files: Iterable[Path]) -> list[Path]:
    """The packaged diagrams that are among these files, or that any of them imports."""
    modules = _follow(file for file in files if file.suffix == ".py")[0]
    return sorted(file for file in modules if file.is_relative_to(_SOURCE / "hipcea/structures"))


def _follow(roots: Iterable[Path]) -> tuple[set[Path], set[str]]:
    """These files with all of hipcea's that they lead to, and the libraries that those import."""
    pending, seen, libraries = [root.resolve() for root in roots], set(), set()
    while pending:
        if (file := pending.pop()) not in seen:
            seen.add(file)
            modules, others = _imports(file)
            pending += modules
            libraries |= others
    return seen, libraries


@cache
def _imports(file: Path) -> tuple[list[Path], set[str]]:
    """The files of hipcea's that one file imports, and the libraries that it does."""
    # A user's diagram may import a module by its old path.
    names = {MOVED.get(name, name) for name in imported_names(file)}
    top_level_names = {name.partition(".")[0] for name in names}
    files = [file for name in names if name.startswith("hipcea") for file in _module_files(name)]
    return files, top_level_names - _NO_LIBRARIES


@cache
def _module_files(name: str) -> list[Path]:
    """The file of one of hipcea's modules. There is none if the name is a function's or a
    class's."""
    path = os.path.join(_SOURCE, *name.split("."))  # noqa: PTH118, since pathlib is slow
    return [
        Path(file) for file in (f"{path}.py", f"{path}/__init__.py") if os.access(file, os.F_OK)
    ]


@cache
def _resources(package: Path) -> list[Path]:
    """SQL, templates and the like, which no import reveals."""
    return [
        file
        for file in package.rglob("[!.]*")
        if file.is_file() and file.suffix != ".py" and "__pycache__" not in file.parts
    ]


@cache
def _digest(file: Path) -> tuple[str, str]:
    return shown(file), hashlib.sha256(file.read_bytes()).hexdigest()[:16]


@cache
def _version(module: str) -> tuple[str, str] | None:
    name = _DISTRIBUTIONS.get(module, module)
    try:
        return name, version(name)
    except PackageNotFoundError:
        return None
