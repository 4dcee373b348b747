"""Hospital Episode Statistics and the linked death records."""

from datetime import date

import numpy as np
import pyarrow as pa

from hipcea.settings.simulation import England
from hipcea.simulate.draws import Source
from hipcea.simulate.files import Delivery, dates, digits, labels, repeat, table
from hipcea.simulate.population import PRIMARY, REOPERATION, REVISION, SECOND_STAGE
from hipcea.simulate.tables import Table, day, rows, size, stack

_BEFORE, _SURGICAL, _AFTER, _UNFINISHED = 0, 1, 2, 4
_NOT_SUPPLIED, _INVALID = day(date(1800, 1, 1)), day(date(1801, 1, 1))
_DIAGNOSIS_SLOTS = 8
_DECILES = (
    "Most deprived 10%",
    *(f"More deprived {low}-{low + 10}%" for low in (10, 20, 30, 40)),
    *(f"Less deprived {low}-{low + 10}%" for low in (40, 30, 20, 10)),
    "Least deprived 10%",
)
_COMORBIDITIES = {
    "high_bp": "I10X", "heart_disease": "I259", "diabetes": "E119", "lung_disease": "J449",
    "stroke": "I694", "circulation": "I739", "kidney_disease": "N189", "nervous_system": "G20X",
    "liver_disease": "K769", "cancer": "Z859", "depression": "F329",
}  # fmt: skip
# Position 0 is an empty slot.
_OPCS = "- & L912 W371 W381 W941 W931 W581 W391 W373 W383 W393 W374 W574 W372 W382 W396 W401 C751 W318 W325 Z843 Z846 Z941 Z942 Z943".split()  # noqa: E501, SIM905
_ICD = [
    "", "M161", "M169", "M160", "M879", "M163", "S720", "M069", "C795", "T840", "T845", "M171",
    "H269", "R69X", "Z966", *_COMORBIDITIES.values(),
]  # fmt: skip


def _codes(book: list[str], names: str) -> np.ndarray:
    return np.array([book.index(name) for name in names.split()], np.int8)


def financial_year(days: np.ndarray) -> np.ndarray:
    """The calendar year in which it starts."""
    return (days.astype("datetime64[D]").astype("datetime64[M]").astype(int) - 3) // 12 + 1970


def fyear(year: np.ndarray) -> np.ndarray:
    return year % 100 * 100 + (year + 1) % 100


def add_episodes(truth: England, source: Source, ops: Table) -> Table:
    """Add the dates of each spell, and the key and year of the episode that holds the operation."""
    draw, share = source(ops["admission"]), truth.hes.several_episodes
    before = draw.chance("before", share / 3) & (ops["stay"] > 3)
    after = draw.chance("after", share * 3 / 4)
    start = ops["date"] - (draw.chance("day_before", 0.3) & (ops["stay"] > 1))
    admitted = start - 2 * before
    discharge = np.minimum(admitted + ops["stay"], ops["death"])
    end = np.where(after, (ops["date"] + discharge) // 2, discharge)
    return ops | {
        "before": before,
        "after": after,
        "admitted": admitted,
        "discharge": discharge,
        "start": start,
        "end": end,
        "finished": ops["in_hes"] & (end <= day(truth.extract_date)),
        "epikey": source(8 * ops["admission"] + _SURGICAL).identifier("epikey"),
        "fyear": fyear(financial_year(end)),
    }


def _episodes(truth: England, ops: Table) -> Table:
    """Up to three to a spell. One that is open at a year's end appears unfinished, then again."""
    extract = day(truth.extract_date)
    parts = []
    for part, has, start, end in (
        (_BEFORE, ops["before"], "admitted", "start"),
        (_SURGICAL, np.ones(size(ops), bool), "start", "end"),
        (_AFTER, ops["after"], "end", "discharge"),
    ):
        some = {"spell": np.arange(size(ops)), "start": ops[start], "end": ops[end]}
        parts.append(rows(some | {"part": np.full(size(ops), part)}, has))
    e = stack(parts)
    e = rows(e, e["start"] <= extract)
    april = ((financial_year(e["start"]) - 1969) * 12 + 3).astype("datetime64[M]")
    year_end = np.minimum(april.astype("datetime64[D]").astype(int) - 1, extract)
    cut = e | {"end": year_end, "open": np.ones(size(e), bool)}
    e = stack([rows(e, e["end"] <= extract), rows(cut, e["end"] > year_end)])
    e["year"] = financial_year(e["end"])
    e = rows(e, e["year"] >= financial_year(np.array(day(truth.start))))
    return rows(e, np.lexsort((e["part"], e["spell"], e["year"])))


def _pack(slots: list[np.ndarray], width: int) -> np.ndarray:
    """Move each row's codes to the left, as a coder would enter them."""
    packed = np.zeros((len(slots) + 1, len(slots[0])), np.int8)
    used = np.zeros(len(slots[0]), int)
    for slot in slots:
        filled = np.flatnonzero(slot)
        packed[used[filled], filled] = slot[filled]
        used[filled] += 1
    return packed[:width]


def _procedures(truth: England, source: Source, ops: Table) -> np.ndarray:
    spec, draw, kind, fixation = truth.hes, source(ops["admission"]), ops["kind"], ops["fixation"]
    cemented, cementless, unstated = _codes(_OPCS, "W371 W381 W391")
    coded = np.select(
        [
            fixation == 4,
            draw.chance("unstated", spec.unstated_fixation),
            draw.chance("miscoded", spec.wrong_fixation),
            # OPCS had no codes for hybrids until version 4.3.
            (fixation >= 2) & (ops["date"] < day(date(2006, 4, 1))),
        ],
        [
            _OPCS.index("W581"),
            unstated,
            np.where(fixation == 0, cementless, cemented),
            np.where(draw.chance("hidden_as", 0.5), cemented, unstated),
        ],
        _codes(_OPCS, "W371 W381 W941 W931 W581")[fixation],
    )
    main = np.select(
        [
            kind == PRIMARY,
            (kind == REVISION) & ops["two_stage"],
            kind == REVISION,
            kind == SECOND_STAGE,
            kind == REOPERATION,
            ops["knee"],
        ],
        [
            coded,
            _OPCS.index("W574"),
            _codes(_OPCS, "W373 W383 W393 W374")[draw.pick("code", (4, 3, 2, 1))],
            _codes(_OPCS, "W372 W382")[draw.integer("code", 2)],
            _OPCS.index("W396"),
            _codes(_OPCS, "W401 W581")[draw.pick("code", (9, 1))],
        ],
        _OPCS.index("C751"),
    )
    any_joint = np.isin(main, _codes(_OPCS, "W581 W574"))
    right = ops["right"] ^ ((kind == PRIMARY) & draw.chance("wrong_side", spec.wrong_side))
    side = _codes(_OPCS, "Z943 Z942 Z941")[np.where(ops["bilateral"], 2, right)]
    graft = _codes(_OPCS, "W318 W325")[draw.integer("graft_code", 2)]
    slots = [
        _codes(_OPCS, "- & L912")[draw.pick("first_slot", (985, 5, 10))],
        main,
        any_joint * _codes(_OPCS, "Z843 Z846")[ops["knee"].astype(int)],
        side * ~ops["no_side"],
        graft * ((kind == PRIMARY) & ops["bone_graft"]),
    ]
    return _pack(slots, len(slots))


def _diagnoses(source: Source, ops: Table) -> np.ndarray:
    draw, primary = source(ops["admission"]), ops["kind"] == PRIMARY
    main = np.select(
        [
            primary & (ops["diagnosis"] == 0),
            primary,
            ops["revision"] | (ops["kind"] == REOPERATION),
        ],
        [
            _codes(_ICD, "M161 M169 M160")[draw.pick("arthritis_code", (4, 5, 1))],
            _codes(_ICD, "M161 M879 M163 S720 M069 C795")[ops["diagnosis"]],
            _codes(_ICD, "T840 T845")[ops["two_stage"].astype(int)],
        ],
        _codes(_ICD, "H269 M171")[ops["knee"].astype(int)],
    )
    others = [
        _ICD.index(code) * (ops[name] & draw.chance(f"coded_{name}", 0.75))
        for name, code in _COMORBIDITIES.items()
    ]
    extra = _codes(_ICD, "R69X Z966")[:, None] * [draw.chance("filler", 0.01), ops["hip"] % 2]
    return _pack([main, *others, *extra], _DIAGNOSIS_SLOTS)


def write_hes(truth: England, source: Source, ops: Table, delivery: Delivery) -> None:
    spec = truth.hes
    spells = rows(ops, ops["in_hes"] & (ops["key"] == ops["admission"]))
    e = _episodes(truth, spells)
    s, unfinished = rows(spells, e["spell"]), e["open"]
    person, draw = source(s["person"]), source(s["admission"])
    episode = source(8 * s["admission"] + e["part"] + _UNFINISHED * unfinished)
    last = (e["part"] == _SURGICAL + s["after"]) & ~unfinished
    lost = draw.chance("no_discharge_date", spec.no_discharge_date)
    provider = person.integer("provider", 150)
    columns = {
        "STUDY_ID": digits(person.identifier("person")),
        "EPIKEY": digits(episode.identifier("epikey")),
        "FYEAR": digits(fyear(e["year"]), width=4),
        "EPIORDER": e["part"] + s["before"],
        "EPISTAT": np.where(unfinished, 1, 3),
        "ADMIDATE": dates(s["admitted"]),
        "EPISTART": dates(e["start"]),
        "EPIEND": dates(e["end"], unfinished),
        "DISDATE": dates(np.where(lost, _INVALID, e["end"]), ~last),
        "DISMETH": np.select([~last, s["discharge"] == s["death"]], [8, 4], 1),
        "ADMIMETH": np.where((s["diagnosis"] == 3) | s["before"], 21, 11 + draw.integer("list", 3)),
        "ADMINCAT": labels(("01", "02"), s["private"]),
        "PROCODE": labels(
            [f"{kind}{n:03}" for kind in ("RX", "NT") for n in range(150)],
            provider + 150 * s["centre"],
        ),
        "PROTYPE": labels(
            ("TRUST", "FOUNDATION", "TRUSTSITETC", "INDSITETC"),
            provider % 2 + 2 * s["centre"],
            e["year"] < 2003,
        ),
        "SEX": 2 - s["male"],
        "STARTAGE": s["age"],
        "ETHNOS": labels(
            "109HAZ",  # letters replaced digits in 2001
            np.where(person.chance("no_ethnicity", spec.no_ethnicity), 2, s["white"])
            + 3 * (e["year"] >= 2001),
        ),
        "IMD04_DECILE": labels(_DECILES, s["decile"], person.chance("no_imd", spec.no_deprivation)),
    }
    operated = (e["part"] == _SURGICAL) & (s["date"] <= e["end"])
    when = np.where(draw.chance("no_opdate", spec.no_operation_date), _NOT_SUPPLIED, s["date"])
    for n, slot in enumerate(_procedures(truth, source, s) * operated, 1):
        columns[f"OPERTN_{n:02}"] = labels(["-   " if n == 1 else "-", *_OPCS[1:]], slot)
        columns[f"OPDATE_{n:02}"] = dates(when, slot < 2)
    for n, slot in enumerate(_diagnoses(source, s), 1):
        columns[f"DIAG_{n:02}"] = labels(_ICD, slot * ((n <= 7) | (e["year"] >= 2002)))

    episodes, twice = table(columns), episode.chance("repeated", spec.repeated)
    years, starts, counts = np.unique(e["year"], return_index=True, return_counts=True)
    for year, start, count in zip(years, starts, counts, strict=True):
        part = repeat(episodes.slice(start, count), twice[start : start + count])
        delivery.write(f"hes/HES_APC_{year}.txt", part, "|")


def write_deaths(truth: England, source: Source, ops: Table, delivery: Delivery) -> None:
    extract, spec = day(truth.extract_date), truth.hes
    known = {name: ops[name] for name in ("person", "date", "death", "male")}
    known = rows(
        known, (ops["in_hes"] | (ops["in_njr"] & ops["traced"])) & (ops["date"] <= extract)
    )
    people = rows(known, np.unique(known["person"], return_index=True)[1])
    draw, death = source(people["person"]), people["death"]
    again = draw.chance("second_row", spec.second_death_row)
    hospital = draw.chance("second_row_kind", 0.5)
    wrong = people["date"] - 1 - draw.integer("false_death_date", 1000)
    parts = []
    for rank, when, has in (
        (1, death, True),
        (0, death, again & hospital),
        (8, death + 1 + draw.integer("weak_match_date", 30), again & ~hospital),
        (8, wrong, draw.chance("false_death", spec.false_death)),
    ):
        columns = {
            "STUDY_ID": digits(draw.identifier("person")),
            "DOD": dates(when),
            "SEX": 2 - people["male"],
            "MATCH_RANK": np.full(len(when), rank),
        }
        parts.append(table(columns).filter(has & (when <= extract)))
    delivery.write("deaths/HES_ONS_mortality.txt", pa.concat_tables(parts), "|")
