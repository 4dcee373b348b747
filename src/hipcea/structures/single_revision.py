"""Primary, a year of revision, revised and dead (Briggs and colleagues 2003). Risks add."""

from typing import TYPE_CHECKING

import numpy as np

from hipcea.markov.engine import REST, Array, Model, Rewards
from hipcea.settings.base import Section

if TYPE_CHECKING:
    from hipcea.parameters.evidence import Evidence


class Options(Section):
    """One kind of revision, whose causes' risks add."""

    causes: list[str]
    """The blocks that each give the yearly risk of revision for one cause."""
    excess_mortality: bool = False
    """Multiply the life table by `relative_mortality`, before revision and after it."""


def build(evidence: "Evidence", options: Options) -> Model:
    operative = evidence.at_surgery("operative_death")
    death = revised_death = evidence.by_age("life_table")
    if options.excess_mortality:
        revised_death = death * evidence.at_surgery("relative_mortality", revision=1)
        death = death * evidence.at_surgery("relative_mortality", revision=0)
    revision = sum(evidence.by_year(cause) for cause in options.causes)
    return Model(
        initial={"primary": 1 - operative, "dead": operative},
        transitions={
            "primary": {"dead": death, "revision": revision, "primary": REST},
            "revision": {"dead": operative + revised_death, "revised": REST},
            "revised": {
                "dead": revised_death,
                "revision": -np.expm1(-evidence.at_surgery("rerevision_hazard")),
                "revised": REST,
            },
            "dead": {"dead": REST},
        },
        rewards={
            "cost": Rewards(
                initial=evidence.at_surgery("price"),
                states={"revision": evidence.at_surgery("cost_revision")},
            ),
            "qalys": Rewards(
                states={
                    "primary": evidence.by_age("utility_post", revision=0),
                    "revision": evidence.by_age("utility_pre", revision=1),
                    "revised": evidence.by_age("utility_post", revision=1),
                }
            ),
            "revised": Rewards(moves={("primary", "revision"): 1.0}),
        },
    )


def unharmed(evidence: "Evidence", options: Options) -> dict[str, Array]:
    """The blocks' values under which nobody is revised, and deaths are the life table's."""
    return {"operative_death": 0, "relative_mortality": 1, **dict.fromkeys(options.causes, 0)}
