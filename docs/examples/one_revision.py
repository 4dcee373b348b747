"""A hip is revised at most once. Save this beside your config, and name it as `model.structure`."""

from hipcea.markov.engine import REST, Model, Rewards
from hipcea.settings.base import Section


class Options(Section):
    utility_after: float = 0.7


def build(evidence, options):
    death = evidence.by_age("life_table")
    revision = (1 - death) * evidence.by_year("revision")
    revising = ("primary", "revised")
    return Model(
        initial={"primary": 1.0},
        transitions={
            "primary": {"dead": death, "revised": revision, "primary": REST},
            "revised": {"dead": death, "revised": REST},
            "dead": {"dead": REST},
        },
        rewards={
            "cost": Rewards(moves={revising: evidence.at_surgery("cost_revision")}),
            "qalys": Rewards(states={"primary": 0.8, "revised": options.utility_after}),
            "revised": Rewards(moves={revising: 1.0}),
        },
    )


def unharmed(evidence, options):
    return {"revision": 0}
