"""Finding, reading and layering the YAML files."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from hipcea.errors import ConfigError

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the workflow inside the package; a checkout has it at the top.
WORKFLOW = _PACKAGE / "workflow" if (_PACKAGE / "workflow").is_dir() else _PACKAGE.parents[1]
PACKAGED = WORKFLOW / "config"


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """PyYAML keeps the last of two equal keys, which would lose a setting in silence. It also
    moves keys merged with `<<` to the front, which would reorder a cohort's exclusions."""

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        seen = set()
        for key, _ in node.value:
            if (name := str(key.value)) in seen:
                raise yaml.YAMLError(f"line {key.start_mark.line + 1} gives `{name}` a second time")
            seen.add(name)
        pairs = []
        for key, value in node.value:
            if key.tag != "tag:yaml.org,2002:merge":
                pairs.append((key, value))
                continue
            for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if not isinstance(source, yaml.MappingNode):
                    raise yaml.YAMLError(f"line {key.start_mark.line + 1} merges no mapping")
                self.flatten_mapping(source)
                pairs += [pair for pair in source.value if pair[0].value not in seen]
                seen |= {name.value for name, _ in source.value}
        node.value = pairs


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        content = yaml.load(path.read_bytes(), _Loader)
    except (yaml.YAMLError, ValueError) as error:
        cause = " ".join(str(error).replace('in "<byte string>",', "at").split())
        raise ConfigError(f"{path} is not valid YAML: {cause}. Correct it and rerun.") from None
    if not isinstance(content, dict | None):
        raise ConfigError(f"{path} must hold `key: value` pairs. Correct it and rerun.")
    return content or {}


def merge(base: dict[str, Any], patch: dict[str, Any]) -> dict[str, Any]:
    """Lay `patch` over `base`, key by key. Lists are replaced whole, and null removes a key."""
    merged = dict(base)
    for key, value in patch.items():
        if value is None and merged.get(key) is not None:
            del merged[key]
        elif isinstance(value, dict) and isinstance(merged.get(key), dict):
            merged[key] = merge(merged[key], value)
        else:
            merged[key] = value
    return merged


def locate(name: str) -> Path:
    """A file under the working folder's `config/`, or else the packaged one."""
    for folder in (Path("config"), PACKAGED):
        if (folder / name).is_file():
            return folder / name
    raise ConfigError(f"config/{name} does not exist. Create it, or correct the name.")


def find_line(path: Path, keys: tuple[str, ...]) -> str | None:
    """Where a nested key is written, as `file:line`."""
    node, line = _tree(path.read_bytes()), 0
    for key in keys:
        pairs = node.value if isinstance(node, yaml.MappingNode) else []
        found = [(name, value) for name, value in pairs if name.value == key]
        if not found:
            return None
        line, node = found[0][0].start_mark.line + 1, found[0][1]
    return f"{shown(path)}:{line}"


@lru_cache(maxsize=32)
def _tree(text: bytes) -> yaml.Node | None:
    return yaml.compose(text, _Loader)


def shown(path: Path) -> str:
    """A file's name in provenance, which must not depend on where the project is installed."""
    path = path.resolve()
    if path.is_relative_to(_PACKAGE) and not path.is_relative_to(_PACKAGE / "workflow"):
        return f"hipcea/{path.relative_to(_PACKAGE)}"
    if path.is_relative_to(PACKAGED) or path.is_relative_to(WORKFLOW / "scripts"):
        return str(path.relative_to(WORKFLOW))
    return f"./{os.path.relpath(path)}"
