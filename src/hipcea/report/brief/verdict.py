"""The question, the answer, and how sure that is."""

from markupsafe import Markup

from hipcea.releases.labels import capitalised
from hipcea.report.brief.reading import (
    MOST_SUBGROUPS,
    Reading,
    gain,
    more_in_the_report,
    paragraph,
    part,
)
from hipcea.report.cells import (
    Columns,
    Format,
    Table,
    chance,
    listed,
    number,
    percent,
    subgroup,
    text,
    with_limits,
)
from hipcea.report.markup import join, note, tag
from hipcea.report.sections.printed import case_mix_notice
from hipcea.report.view import View, badge, column, grouped
from hipcea.report.wording import agree, by_subgroup, chances, marked_winner, odds, some

_qalys = number("z,.3f")
_MOST_IN_QUESTION = 5
_SURENESS = {0.95: "The evidence is strong", 0.75: "That is likely, but not certain"}


def question(reading: Reading) -> Markup:
    base = reading.base
    model, names = base.settings["model"], list(base.strategies)
    options = [_with_name(base, label) for label in names]
    if len(names) == 1:
        asked = f"What does a hip replacement with {options[0]} cost, and what health does it give?"
    elif len(names) <= _MOST_IN_QUESTION:
        asked = f"Which is the best value for a first hip operation: {listed(options, 'or')}?"
    else:
        asked = f"Which of {len(names)} options is the best value for a first hip operation?"
    valued = (
        f"A QALY is valued at {reading.money(base.threshold)}, and an option's net gain is the "
        f"value of its extra QALYs less its extra cost, against {base.comparator} (the comparator)."
    )
    rates = [f"{model[key] * 100:g}%" for key in ("discount_cost", "discount_qalys")]
    discounting = f"Later costs are discounted at {rates[0]} a year, and QALYs at {rates[1]}."
    if rates[0] == rates[1]:
        discounting = f"Later costs and QALYs are discounted at {rates[0]} a year."
    return part(
        "The question",
        paragraph(tag("b", asked)),
        paragraph(
            f"Patients are followed for up to {model['cycles']} years, counting any revision "
            "(a further operation to replace the implant). Health is measured in QALYs: one is a "
            "year in full health.",
            len(names) > 1 and valued,
            "Costs cover only the items under Sources.",
            _prices(base),
            discounting,
        ),
    )


def _with_name(base: View, label: str) -> str:
    """An abbreviation, such as THR, is given once, since the workbook and the papers use it."""
    name = base.strategy_name(label)
    return label if name == label or "_" in name else f"{label} ({name})"


def _prices(base: View) -> str:
    if not base.price_year:
        return "The study does not say which year's prices its costs are in."
    is_assumed = "assumed" in (base.settings.get("price_year_note") or "")
    return f"They are in {base.price_year} prices{' (the year is assumed)' if is_assumed else ''}."


def answer(reading: Reading) -> Markup:
    base = reading.base
    if len(base.strategies) == 1:
        return _one_option(reading)
    used = [row for row in base.rows("blocks") if not row.descriptive]
    lead = join([_choice(reading), _sureness(reading), paragraph(reading.turning)])
    return part(
        "The answer",
        tag("div", lead, class_="verdict"),
        case_mix_notice(used),
        _options(reading),
        _subgroups(reading),
    )


def _choice(reading: Reading) -> Markup:
    base, best, ranked = reading.base, reading.best, reading.benefit()
    names = some(column(best, "strategy"))
    if len(best) > 1:
        verdict = f"For {reading.patients}, {names} tie: the model cannot tell them apart."
    else:
        verdict = f"For {reading.patients}, {names} is the best value."
    if best[0].strategy == base.comparator:
        compared, opening = ranked[1], f"The next best, {ranked[1].strategy},"
    else:
        compared, opening = best[0], capitalised(best[0].strategy)
    view = base if reading.is_for_everyone else reading.typical
    table = "population" if reading.is_for_everyone else "incremental"
    [extra] = view.rows(table, analysis="probabilistic", strategy=compared.strategy)
    cost, health = extra.incremental_cost, extra.incremental_qalys
    value, low, high = gain(compared)
    size = (
        f"{opening} costs {reading.money(abs(cost))} {'more' if cost >= 0 else 'less'} per patient "
        f"than {base.comparator}, and gives {_qalys(abs(health))} "
        f"{'more' if health >= 0 else 'fewer'} QALYs: a net {'gain' if value >= 0 else 'loss'} of "
        f"{reading.money(abs(value))}."
    )
    if low < 0 < high:
        size += (
            f" The true figure probably lies between a loss of {reading.money(-low)} and a gain of "
            f"{reading.money(high)}."
        )
    elif reading.money(low) != reading.money(high):
        least, most = (reading.money(limit) for limit in sorted((abs(low), abs(high))))
        size += f" The true figure probably lies between {least} and {most}."
    return tag("p", verdict, " ", badge(best), class_="headline") + paragraph(size)


def _sureness(reading: Reading) -> Markup:
    base, best = reading.base, reading.best
    if not any(row.se != 0 for row in base.rows("parameters")):
        sure = "No input is given any uncertainty, so the study cannot say how sure this is."
    elif len(best) > 1:
        each = listed(odds(row.probability) for row in best[:3])
        first = "The first three's" if len(best) > 3 else "Their"
        sure = f"{first} chances of being best are {each}."
    else:
        likely = best[0].probability
        words = next(
            (w for least, w in _SURENESS.items() if likely >= least), "That is far from sure"
        )
        sure = f"{words}: the chance that {best[0].strategy} is best is {odds(likely)}."
    others = [name for name in base.scenarios if name != "base" and reading.benefit(name)]
    agreeing = sum(
        agree(best, [row for row in reading.benefit(name) if row.best or row.tied])
        for name in others
    )
    return paragraph(
        tag("b", "How sure?"),
        sure,
        others and _agreement(agreeing, len(others)),
        len(reading.subgroups) > 1 and f"Taken group by group, {by_subgroup(base)}.",
    )


def _agreement(agreeing: int, tried: int) -> str:
    if tried == 1:
        verb = "holds" if agreeing else "changes"
        return f"The answer {verb} under the one other set of assumptions that was tried."
    number = {tried: "each", 0: "none"}.get(agreeing, agreeing)
    return (
        f"The answer holds under {number} of the {tried} other sets of assumptions that were tried."
    )


def _options(reading: Reading) -> Markup:
    base, totals = reading.base, reading.totals

    def net_gain(row_gain: tuple[float, float, float] | None) -> str:
        return "comparator" if row_gain is None else with_limits(reading.money)(row_gain)

    columns: Columns = {
        "Cost": (lambda row: totals[row.strategy].cost, reading.money),
        "QALYs": (lambda row: totals[row.strategy].qalys, _qalys),
        "Ever revised": (lambda row: totals[row.strategy].revised, percent),
        "Net gain": (lambda row: None if row.strategy == base.comparator else gain(row), net_gain),
        "Chance it is best": ("probability", odds),
    }
    caption = f"Per patient, for {reading.patients}, with the best value first"
    return join(
        [
            reading.table(caption, reading.benefit(), columns),
            note(
                "Ranges are 95% intervals. They and the chances allow for the uncertainty in the "
                "inputs, but not for a wrong assumption."
            ),
            more_in_the_report(len(base.strategies) - len(reading.options), "options"),
        ]
    )


def _whom(base: View, sex: str, age: int) -> str:
    for group in base.settings["model"]["subgroups"]:
        if (group["sex"], group["age"]) == (sex, age) and group["ages"]:
            return "{} ({} to {})".format(subgroup(sex, age), *group["ages"])
    return subgroup(sex, age)


def _subgroups(reading: Reading) -> Markup:
    base = reading.base
    if len(reading.subgroups) < 2:
        return Markup()
    formats: dict[str, Format] = {
        "Subgroup": text,
        "Best value": text,
        "Net gain": lambda found: with_limits(reading.money)(found) if found else "comparator",
        "Chance it is best": chances,
    }
    if reading.shares:
        formats["Share of patients"] = chance
    rows = []
    for (sex, age), best in list(grouped(base.best(), "sex", "age").items())[:MOST_SUBGROUPS]:
        named = marked_winner(base, best[:2])
        if len(best) > 2:
            named += f" and {len(best) - 2} more"
        row = [
            _whom(base, sex, age),
            named,
            None if best[0].strategy == base.comparator else gain(best[0]),
            column(best[:2], "probability"),
            reading.shares.get((sex, age)),
        ]
        rows.append(row[: len(formats)])
    sentences = []
    if any(row.tied for row in base.best()):
        sentences.append(
            "In a tie, the model cannot tell the options apart, and the net gain is the first's."
        )
    if 0 in reading.shares.values():
        sentences.append(
            "A subgroup with no share is not counted, so that nobody is counted twice."
        )
    if not reading.is_for_everyone:
        sentences.append(
            f"The subgroups' shares are {base.unknown}, so there is no result for them all."
        )
    elif (extra := reading.best[0]).subgroup_gain >= 0.5:
        found = extra.subgroup_gain, extra.subgroup_gain_lower, extra.subgroup_gain_upper
        sentences.append(
            f"Giving each subgroup its own best option, in place of {extra.strategy} for all, "
            f"would gain a further {with_limits(reading.money)(found)} per patient."
        )
    return join(
        [
            Table(formats, rows).html("By age and sex ", badge(base.best())),
            sentences and note(" ".join(sentences)),
            more_in_the_report(len(reading.subgroups) - MOST_SUBGROUPS, "subgroups"),
        ]
    )


def _one_option(reading: Reading) -> Markup:
    base, [total] = reading.base, reading.totals.values()
    draws = base.frame("draws").groupby(["sex", "age"], observed=True)[["cost", "qalys"]]
    lows, highs = draws.quantile(0.025), draws.quantile(0.975)

    def with_range(name: str) -> object:
        return lambda row: (
            getattr(row, name),
            *(limits[name][row.sex, row.age] for limits in (lows, highs)),
        )

    columns: Columns = {
        "Subgroup": (lambda row: _whom(base, row.sex, row.age), text),
        "Cost": (with_range("cost"), with_limits(reading.money)),
        "QALYs": (with_range("qalys"), with_limits(_qalys)),
        "Ever revised": ("revised", percent),
    }
    rows = base.rows("summary", analysis="probabilistic")
    verdict = (
        f"For {reading.patients}, {base.comparator} costs {reading.money(total.cost)} per patient "
        f"and gives {total.qalys:.2f} QALYs."
    )
    lead = tag("p", verdict, " ", badge(rows), class_="headline") + paragraph(
        "It is the only option in the study, so nothing is compared."
    )
    return part(
        "The answer",
        tag("div", lead, class_="verdict"),
        Table.of(rows[:MOST_SUBGROUPS], columns).html("Per patient ", badge(rows)),
        note("Ranges are 95% intervals."),
        more_in_the_report(len(rows) - MOST_SUBGROUPS, "subgroups"),
    )
