"""A planned job."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass
class Task:
    settings: dict[str, Any] = field(default_factory=dict)
    after: dict[str, list[str]] = field(default_factory=dict)
    """By rule, the jobs whose outputs it reads."""
    raw: list[Path] = field(default_factory=list)
    code: list[Path] = field(default_factory=list)
    """Modules that it loads by name, and so does not import."""


Tasks = dict[str, dict[str, Task]]
"""By rule, then by the job's name."""
