"""The decision: increments, the plane, acceptability, and the scenarios side by side."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from markupsafe import Markup

from hipcea.charts.axes import Axis, Values
from hipcea.charts.chart import Key, Plot, chart
from hipcea.charts.styles import GREY, GUIDE, Style
from hipcea.report.cells import (
    Columns,
    Table,
    chance,
    general,
    hundredths,
    interval,
    money,
    percent,
    qalys,
    short,
    text,
)
from hipcea.report.figures import Figure
from hipcea.report.markup import choice, folded, join
from hipcea.report.sections.model import is_crowded, legend_of
from hipcea.report.view import Rows, View, column, grouped, listing, winner

_MOST_DOTS = 2400
_RADIUS = math.sqrt(-2 * math.log(0.05))  # χ² with two degrees of freedom, at 95%
_FRONTIER = Style("#d9dce3", width=9)
ANALYSES = {"probabilistic": "mean of the draws", "deterministic": "at the estimates"}
_OUTCOMES: Columns = {
    "Life years": ("life_years", hundredths),
    "Revised in 5 years": ("revised_5y", percent),
    "In 10 years": ("revised_10y", percent),
    "Ever": ("revised", percent),
}


def _totals(view: View) -> Markup:
    """For a model with one strategy, which has no increments."""
    columns: Columns = {
        "Analysis": (lambda row: f"{row.analysis}: {ANALYSES[row.analysis]}", text),
        f"Cost ({view.currency})": ("cost", money),
        "QALYs": ("qalys", qalys),
    }
    caption = f"{view.comparator}, per patient. Only costs and QALYs are discounted."
    return listing(caption, view.rows("summary"), columns | _OUTCOMES)


def incremental(view: View) -> Markup:
    if len(view.strategies) == 1:
        return _totals(view)
    unit = view.currency
    strategy = view.strategy_column
    frontier: Columns = {
        f"Cost ({unit})": ("cost", money),
        "QALYs": ("qalys", qalys),
        f"ICER ({unit} per QALY)": ("icer", money),
        "Standing": (_on_frontier, text),
    }
    pairwise: Columns = {
        f"Extra cost ({unit})": ("incremental_cost", money),
        "Extra QALYs": ("incremental_qalys", qalys),
        f"Ratio ({unit} per QALY)": ("comparator_icer", money),
        "Reading": ("reading", text),
    }
    errors: Columns = {
        f"Extra cost ({unit})": ("cost_mcse", hundredths),
        "Extra QALYs": ("qalys_mcse", short),
    }
    panels = {}
    for analysis, meaning in ANALYSES.items():
        rows, summary = (view.rows(name, analysis=analysis) for name in ("incremental", "summary"))
        others = [row for row in rows if row.strategy != view.comparator]
        drawn = [row for row in others if row.cost_mcse is not None]
        panels[f"{analysis}: {meaning}"] = join(
            [
                listing(
                    f"Fully incremental analysis, per patient and discounted ({analysis})",
                    rows,
                    strategy | frontier,
                ),
                listing(f"Each strategy against {view.comparator}", others, strategy | pairwise),
                folded(
                    "Monte Carlo errors",
                    listing(f"Errors against {view.comparator}", drawn, strategy | errors),
                ),
                folded(
                    "Life years and revisions",
                    listing("Undiscounted, with death competing", summary, strategy | _OUTCOMES),
                ),
            ]
        )
    benefit: Columns = {
        f"Net benefit ({unit})": ("net_benefit", money),
        f"Against {view.comparator}": ("incremental", money),
        "Its 95% interval": (
            lambda row: (row.incremental_low, row.incremental_high),
            interval(money),
        ),
        "Chance it is best": ("probability", chance),
        "Monte Carlo error": ("incremental_mcse", money),
        "Choice": (standing, text),
    }
    thresholds = {
        view.price(at): listing(
            f"Net monetary benefit at {view.price(at)}", rows, strategy | benefit
        )
        for at, rows in grouped(view.rows("net_benefit"), "threshold").items()
    }
    return choice("Analysis", panels) + choice("Threshold", thresholds)


def standing(row: Any) -> str:
    """For a row of net benefit."""
    if row.tied:
        return "tie"
    return "best" if row.best else ""


def further_outcomes(view: View) -> Markup:
    """What a user's own diagram counts beside cost, QALYs and revisions."""
    at_estimates = view.rows("outcomes", analysis="deterministic")
    central = {(row.outcome, row.strategy): row.value for row in at_estimates}
    columns: Columns = {
        "Outcome": (lambda row: view.labels.outcome(row.outcome), text),
        "Strategy": (lambda row: view.strategy(row.strategy), text),
        "At the estimates": (lambda row: central.get((row.outcome, row.strategy)), general),
        "Mean of the draws": ("value", general),
        "95% interval": (lambda row: (row.low, row.high), interval(general)),
    }
    drawn = view.rows("outcomes", analysis="probabilistic")
    return listing("Per patient, and undiscounted", drawn, columns)


def _on_frontier(row: Any) -> str:
    if row.status != "frontier":
        return row.status
    return f"on the frontier, against {row.against}" if row.against else "cheapest on the frontier"


def ellipse(x: Values, y: Values) -> Values:
    """The outline that would hold 95% of the draws, were they bivariate normal."""
    variances, directions = np.linalg.eigh(np.cov(x, y))
    angle = np.linspace(0, 2 * np.pi, 97)
    circle = _RADIUS * np.array([np.cos(angle), np.sin(angle)])
    return directions * np.sqrt(variances.clip(0)) @ circle + [[x.mean()], [y.mean()]]


def plane(view: View) -> Markup:
    rows = [
        row
        for row in view.rows("summary", analysis="probabilistic")
        if row.strategy != view.comparator
    ]
    if not rows:
        return Markup()
    draws, unit = view.frame("draws"), view.currency
    results = np.column_stack([draws["qalys"], draws["cost"]])
    rows_of = draws["strategy"].groupby(draws["strategy"], observed=True).indices
    comparator = results[rows_of[view.comparator]]
    gains = {row.strategy: (results[rows_of[row.strategy]] - comparator).T for row in rows}
    total = len(comparator)
    dots = min(_MOST_DOTS // len(gains), total)
    plot = Plot(Axis("Extra QALYs per patient"), Axis(f"Extra cost per patient ({unit})"))
    for name, (x, y) in gains.items():
        plot.cloud(x[:dots], y[:dots], view.styles[name].colour)
    plot.vertical(0, Style(GREY, width=1))
    plot.horizontal(0, Style(GREY, width=1))
    plot.slope(view.threshold)
    numbers = []
    for name, (x, y) in gains.items():
        if total > 2:
            across, up = ellipse(x, y)
            plot.line(across, up, view.styles[name])
        spread = (float(x.std(ddof=1)), float(y.std(ddof=1))) if total > 1 else (None, None)
        correlation = float(np.corrcoef(x, y)[0, 1]) if all(spread) else None
        below = float((view.threshold * x > y).mean())
        numbers.append(
            (name, float(x.mean()), spread[0], float(y.mean()), spread[1], correlation, below)
        )
    for name, (x, y) in gains.items():
        plot.points(x.mean(), y.mean(), view.styles[name])
    formats = {
        "Strategy": text,
        "Mean extra QALYs": qalys,
        "SD of QALYs": qalys,
        f"Mean extra cost ({unit})": money,
        f"SD of cost ({unit})": money,
        "Correlation": hundredths,
        "Draws that beat the comparator": chance,
    }
    legend = {name: Key(view.styles[name], marker=True) for name in gains}
    means = (f"{name}, {qalys(x)} QALYs and {money(y)} in {unit}" for name, x, _, y, *_ in numbers)
    portion = f"the first {dots:,} of " if dots < total else ""
    figure = Figure(
        f"Cost-effectiveness plane, against {view.comparator}",
        chart(plot, legend=legend | {view.price(view.threshold): Key(GUIDE)}, height=360),
        Table(formats, numbers),
        f"The mean increments are: {'; '.join(means)}.",
        f"Dots are {portion}{total:,} draws. Markers are means, "
        "and ellipses are 95% regions from the covariance of all draws. In every quadrant, a draw "
        f"below and to the right of the dashed line beats {view.comparator}.",
    )
    return view.show(figure, rows, "plane")


def willingness(view: View, rows: Rows) -> Axis:
    return Axis(f"Willingness to pay ({view.currency} per QALY)", 0, max(column(rows, "threshold")))


def acceptability(view: View) -> Markup:
    rows = view.rows("acceptability")
    if not rows:
        return Markup()
    curves, points = grouped(rows, "strategy"), grouped(rows, "threshold")
    plot = Plot(willingness(view, rows), Axis("Chance of being best (%)", 0, 1, percent=True))
    for curve in curves.values():
        on = [row.probability if row.frontier or row.tied else None for row in curve]
        plot.highlight(column(curve, "threshold"), on, _FRONTIER)
    plot.vertical(view.threshold)
    for name, curve in curves.items():
        plot.line(
            column(curve, "threshold"),
            column(curve, "probability"),
            view.styles[name],
            is_crowded(list(curves)),
        )
    best = {
        at: winner([row for row in there if row.frontier or row.tied])
        for at, there in points.items()
    }
    turns = {
        at: name
        for (at, name), before in zip(best.items(), [None, *best.values()], strict=False)
        if name != before
    }
    formats = {f"Threshold ({view.currency})": money} | {
        f"{name} (chance)": percent for name in curves
    }
    legend = legend_of(view, list(curves)) | {
        "frontier": Key(_FRONTIER),
        view.price(view.threshold): Key(GUIDE),
    }
    frontier = ", then ".join(f"{name} from {view.currency}{at:,.0f}" for at, name in turns.items())
    figure = Figure(
        "Acceptability curves and their frontier",
        chart(plot, legend=legend),
        Table(
            formats | {"On the frontier": text},
            [
                (at, *column(by_strategy, "probability"), best[at])
                for at, by_strategy in points.items()
            ],
        ),
        f"On the frontier: {frontier}.",
        "The frontier follows the strategy with the highest mean net benefit, which is not always "
        f"the one that is most often best. Of the thresholds tried, it is {frontier}.",
    )
    return view.show(figure, rows, "acceptability")


def scenarios(view: View) -> Markup:
    """Each scenario is at its own headline threshold, against its own comparator."""
    runs = {name: view.at(scenario=name) for name in grouped(view.rows("net_benefit"), "scenario")}
    if len(runs) < 2:
        return Markup()
    if all(len(run.strategies) == 1 for run in runs.values()):
        totals: Columns = {
            "Scenario": (lambda row: view.scenario_label(row.scenario), text),
            f"Cost ({view.currency})": ("cost", money),
            "QALYs": ("qalys", qalys),
        }
        means = view.rows("summary", analysis="probabilistic")
        return listing("Means of the draws, per patient", means, totals | _OUTCOMES)
    terms = {
        name: f"against {run.comparator} at {run.price(run.threshold)}"
        for name, run in runs.items()
    }
    usual = next(iter(terms.values()))
    labels = {name: view.scenario_label(name) for name in runs}
    for name in runs:
        if terms[name] != usual:
            labels[name] += f", {terms[name]}"
    rows = [
        row
        for run in runs.values()
        for row in run.rows("net_benefit", threshold=run.threshold)
        if row.strategy != run.comparator
    ]
    best = [row for run in runs.values() for row in run.best()]
    strategy: Columns = {"Scenario": (lambda row: labels[row.scenario], text)}
    summary = listing(
        f"The best strategy at {view.price(view.threshold)}",
        best,
        strategy
        | {
            "Best strategy": (lambda row: view.strategy(row.strategy), text),
            "Chance it is best": ("probability", chance),
            f"Net benefit over the comparator ({view.currency})": ("incremental", money),
            "Choice": (standing, text),
        },
    )
    if not rows:
        return summary
    strategies = grouped(rows, "strategy")
    names = Axis("", names=list(labels.values()), pitch=11 * len(strategies) + 14)
    plot = Plot(Axis(f"Incremental net benefit per patient ({view.currency})"), names)
    plot.vertical(0)
    for n, (name, by_scenario) in enumerate(strategies.items()):
        shift = 0.8 * ((n + 0.5) / len(strategies) - 0.5)
        places = [list(runs).index(row.scenario) + shift for row in by_scenario]
        plot.ranges(
            column(by_scenario, "incremental_low"),
            column(by_scenario, "incremental_high"),
            places,
            view.styles[name],
        )
        plot.points(column(by_scenario, "incremental"), places, view.styles[name])
    columns: Columns = {
        "Strategy": ("strategy", text),
        f"Incremental net benefit ({view.currency})": ("incremental", money),
        "2.5th percentile": ("incremental_low", money),
        "97.5th percentile": ("incremental_high", money),
        "Chance it is best": ("probability", chance),
    }
    figure = Figure(
        f"Scenarios: net benefit {usual}",
        chart(
            plot,
            legend={
                name: Key(replace(view.styles[name], dash=""), marker=True) for name in strategies
            },
        ),
        Table.of(rows, strategy | columns),
        " ".join(f"{labels[name]}: {winner(run.best())}." for name, run in runs.items()),
        "Means, with the middle 95% of the draws. Right of zero, a strategy beats the comparator.",
    )
    return summary + view.show(figure, rows, "scenarios")
