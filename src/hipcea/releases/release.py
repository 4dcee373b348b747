"""A completed run's aggregate tables, kept unchanged. The format is in docs/auditing.md."""

import json
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pyarrow.parquet import ParquetFile, read_schema

from hipcea.digests import sha256, write_atomically
from hipcea.errors import DataError
from hipcea.releases import environment
from hipcea.releases.migrations import migrate_manifest, migrate_table
from hipcea.releases.provenance import (
    FORMAT,
    Jobs,
    footer,
    for_export,
    is_simulated,
    jobs_behind,
    read_jobs,
    require_format,
)
from hipcea.releases.sources import INDEX, SOURCES
from hipcea.settings.validation import suggest
from hipcea.tables import TABLES

RELEASES = Path("results/releases")
MANIFEST, CONFIG, CHECKSUMS = "manifest.json", "config.json", "SHA256SUMS"


def release_folders(parent: Path = RELEASES) -> list[Path]:
    """The folders of the releases under `parent`, oldest first."""
    return sorted(path for path in parent.glob("[0-9][0-9][0-9][0-9]-*") if path.is_dir())


@dataclass(frozen=True)
class Release:
    """One completed run's tables, settings and provenance, read from its folder."""

    folder: Path

    @classmethod
    def find(cls, name: str | Path | None = None) -> Self:
        """By its folder, its name or its number. By default, the latest."""
        folders = release_folders()
        if name is None:
            if not folders:
                raise DataError(f"There is no release under {RELEASES}/. Complete a run first.")
            return cls(folders[-1])
        for folder in folders:
            if str(name).zfill(4) in (folder.name, folder.name.partition("-")[0]):
                return cls(folder)
        if any((Path(name) / file).is_file() for file in (MANIFEST, CHECKSUMS)):
            return cls(Path(name))
        hint = suggest(str(name), [f.name for f in folders]) if folders else "Complete a run first."
        raise DataError(f"There is no release {name}. {hint}")

    @classmethod
    def open(cls, name: str | Path | None = None) -> Self:
        """As `find`, but refuses one that has been altered."""
        release = cls.find(name)
        if damage := release.damage():
            raise DataError(
                f"Release {release.name} is not as it was published: {damage[0]}. "
                "Restore it from a copy, or name another."
            )
        return release

    def previous(self) -> Self | None:
        """The latest intact release before it in the same folder."""
        earlier = [path for path in release_folders(self.folder.parent) if path.name < self.name]
        releases = map(type(self), reversed(earlier))
        return next((release for release in releases if not release.damage()), None)

    @property
    def name(self) -> str:
        return self.folder.resolve().name

    @cached_property
    def manifest(self) -> dict[str, Any]:
        """Its format, date, versions, and the digests of its own files and of the raw ones."""
        manifest = json.loads((self.folder / MANIFEST).read_bytes())
        require_format(manifest["format"], self.folder)
        return migrate_manifest(manifest)

    @cached_property
    def config(self) -> dict[str, Any]:
        """The resolved settings that were run. Its `studies` are by study, and then by scenario."""
        return json.loads((self.folder / CONFIG).read_bytes())

    @cached_property
    def sources(self) -> dict[str, Any] | None:
        """The index of its config files and diagrams. Format 1 and exports have none."""
        if f"{SOURCES}/{INDEX}" not in self.manifest["files"]:
            return None
        return json.loads((self.folder / SOURCES / INDEX).read_bytes())

    @property
    def made_with(self) -> str:
        """hipcea's version, and its commit where that is known."""
        text, git = f"hipcea {self.manifest['hipcea']}", self.manifest["git"].get("hipcea")
        if git:
            text += f", commit {git['commit'][:12]}"
            if git["modified"]:
                text += " with changes of its own"
        return text

    def working_folder(self) -> Path:
        """What its raw files' paths start from: the working folder that it lies in; or else the
        one where it was made, if that is still there; or else the current one."""
        parent = self.folder.absolute().parent
        if parent.parts[-2:] == RELEASES.parts:
            return parent.parents[1]
        made_in = self.manifest["folder"]
        return Path(made_in) if made_in and Path(made_in).is_dir() else Path.cwd()

    @cached_property
    def jobs(self) -> Jobs:
        """Every job behind any of its tables."""
        files = [name for name in _compared(self.manifest["files"]) if name.endswith(".parquet")]
        return jobs_behind(self.folder / name for name in files)

    def table(self, name: str) -> pd.DataFrame:
        """A table by its name, such as `summary`, with today's columns.

        A table or column that came after the release is empty.
        """
        if name not in TABLES:
            raise DataError(f"There is no table {name}. {suggest(name, list(TABLES))}")
        stored = pd.read_parquet(self.folder / TABLES[name].path) if self.holds(name) else None
        return migrate_table(name, stored)

    def coded_table(self, name: str) -> pd.DataFrame:
        """As `table`, with its text as categories, which makes a long table far quicker to read."""
        if not self.holds(name):
            return self.table(name)
        path = self.folder / TABLES[name].path
        stored = ParquetFile(path, read_dictionary=read_schema(path).names).read(use_threads=False)
        return migrate_table(name, stored.to_pandas(use_threads=False))

    def holds(self, table: str) -> bool:
        """False for a table that came after the release."""
        return TABLES[table].path.as_posix() in self.manifest["files"]

    def export_footer(self, table: str) -> dict[str, str]:
        """What an export's copy of a table may say of the jobs behind it."""
        jobs = read_jobs(self.folder / TABLES[table].path) if self.holds(table) else {}
        entries = footer(for_export(jobs))
        if not jobs:
            entries["hipcea.simulated"] = json.dumps(self.manifest["simulated"])
        return entries

    def export_manifest(self) -> dict[str, Any]:
        """What an export, which is written in today's format, may say of the release."""
        return self.manifest | {"format": FORMAT, "folder": None, "release": self.name}

    def damage(self) -> list[str]:
        """Each way in which the folder differs from what was published."""
        found = _digests(self.folder)
        if found.pop(CHECKSUMS, None) is None:
            return [f"{CHECKSUMS} is missing"]
        text = (self.folder / CHECKSUMS).read_bytes().decode(errors="replace")
        listed = {line[66:]: line[:64] for line in text.split("\n") if line}
        if listed.get(MANIFEST) != found.get(MANIFEST) or MANIFEST not in found:
            return [f"{MANIFEST} does not match {CHECKSUMS}"]
        expected = self.manifest["files"] | {MANIFEST: listed[MANIFEST]}
        faults = [] if text == _checksums(expected) else [f"{CHECKSUMS} has changed"]
        for name in sorted(expected.keys() | found.keys()):
            if name not in expected:
                faults.append(f"{name} has been added")
            elif found.get(name) != expected[name]:
                faults.append(f"{name} {'has changed' if name in found else 'is missing'}")
        return faults

    def drift(self, folder: Path | None = None) -> list[str]:
        """The raw files that it was made from which have since changed or gone, from its working
        folder or from the one given."""
        folder, faults = folder or self.working_folder(), []
        for name, digest in self.manifest["raw"].items():
            file = find_raw(name, folder)
            if file is None:
                faults.append(f"{name} has gone")
            elif _digest(file) != digest:
                faults.append(f"{name} has changed")
        return faults


def find_raw(name: str, folder: Path) -> Path | None:
    """`folder` is a working folder, or any folder on the way from one down to the file."""
    parts = Path(name).parts
    candidates = (folder.joinpath(*parts[start:]) for start in range(len(parts)))
    return next((file for file in candidates if file.is_file()), None)


def publish(
    tables: Mapping[str, Path], config: dict[str, Any], sources: Mapping[str, bytes] | None = None
) -> Release:
    """Built under a hidden name, then renamed. If the latest has the same tables and config, and
    is intact, it stands. `sources` are the files to keep under `sources/`, by their names there."""
    draft = RELEASES / ".draft"
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    for name, path in tables.items():
        (draft / TABLES[name].path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, draft / TABLES[name].path)
    (draft / CONFIG).write_text(json.dumps(config, indent=1))
    earlier = release_folders()
    last = Release(earlier[-1]) if earlier else None
    if last and not last.damage() and _compared(last.manifest["files"]) == _digests(draft):
        shutil.rmtree(draft)
        return last

    for name, content in (sources or {}).items():
        write_atomically(draft / SOURCES / name, content)
    jobs = jobs_behind(tables.values())
    now = datetime.now(UTC)
    manifest = {
        "format": FORMAT,
        "hipcea": version("hipcea"),
        "published": now.isoformat(timespec="seconds"),
        "simulated": is_simulated(jobs),
        "folder": str(Path.cwd()),
        "git": environment.commits(),
        "libraries": environment.libraries(jobs),
        "raw": {row["file"]: row["sha256"] for job in jobs.values() for row in job["raw"]},
    }
    seal(draft, manifest)
    number = int(earlier[-1].name.partition("-")[0]) + 1 if earlier else 1
    return Release(draft.rename(RELEASES / f"{number:04}-{now:%Y-%m-%d}"))


def seal(folder: Path, manifest: Mapping[str, Any]) -> None:
    """Write the manifest and checksums of the files now in a folder, and make them read-only."""
    for name in (MANIFEST, CHECKSUMS):
        (folder / name).unlink(missing_ok=True)
    files = _digests(folder)
    (folder / MANIFEST).write_text(json.dumps({**manifest, "files": files}, indent=1))
    checksums = _checksums(files | {MANIFEST: sha256(folder / MANIFEST)})
    (folder / CHECKSUMS).write_text(checksums, encoding="utf-8")
    for file in folder.rglob("*"):
        if file.is_file():
            file.chmod(0o444)


def _compared(files: Mapping[str, str]) -> dict[str, str]:
    """The tables and the resolved config, which say whether two releases are the same."""
    return {name: digest for name, digest in files.items() if not name.startswith(f"{SOURCES}/")}


def _digests(folder: Path) -> dict[str, str]:
    """Hidden files are left out, since file browsers scatter them."""
    files = sorted(file for file in folder.rglob("[!.]*") if file.is_file())
    return {file.relative_to(folder).as_posix(): _digest(file) for file in files}


def _digest(file: Path) -> str:
    """One that cannot be read matches no checksum."""
    try:
        return sha256(file)
    except OSError:
        return "unreadable"


def _checksums(digests: Mapping[str, str]) -> str:
    return "".join(f"{digest}  {name}\n" for name, digest in sorted(digests.items()))
