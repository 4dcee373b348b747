"""What every section of the config shares."""

import sys
from typing import Annotated

from pydantic import BaseModel, ConfigDict, StringConstraints

Name = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]*$")]
Value = int | float | str


class Section(BaseModel):
    """Refuses unknown keys. A field's docstring is its entry in the config reference."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        # Finding the docstrings is a tenth of a run's start, and a run has no use for them.
        use_attribute_docstrings="snakemake" not in sys.modules,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,  # a strategy or a label may be a number, such as a head size
        defer_build=True,
    )


def build_validators(kind: type[Section] = Section) -> None:
    """Build now, for every section that has been imported, what pydantic builds on first use."""
    for subclass in kind.__subclasses__():
        subclass.model_rebuild(raise_errors=False)
        build_validators(subclass)
