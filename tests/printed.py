"""The published basis, built in memory from the packaged studies."""

from hipcea.model.run import Analysis
from hipcea.parameters.published import published_block
from hipcea.settings.scenarios import load_study


def analysis(study, scenario="base", **overrides):
    chosen = load_study(study, overrides)[scenario]
    blocks = {
        name: published_block(name, spec.published, chosen.study.define)
        for name, spec in chosen.blocks("published", life_table=False).items()
    }
    for name, block in blocks.items():
        object.__setattr__(block, "correlated_with", chosen.study.blocks[name].correlated_with)
    return Analysis(chosen.model("published"), blocks)
