"""Tables whose truth is known, laid out at random: the result is true, or one of the choices is."""

import random
from datetime import date, datetime, timedelta

import pytest

from tests.readers.helpers import outcomes, spelt_out, total, write

MARKS = [
    ("status", "1", "0"),
    ("event", "repair", "end"),
    ("dead", "TRUE", "FALSE"),
    ("censored", "no", "yes"),
    ("cens", "0", "1"),
    ("Type", "F", "S"),
    ("Zustand", "Ausfall", "Ende"),
    ("Result", "failed", "suspended"),
    ("failures", "1", "0"),
]
NEW_YEAR = datetime(2026, 1, 1)


def shuffled_columns(chance, rows):
    order = chance.sample(range(len(rows[0])), len(rows[0]))
    return [[row[i] for i in order] for row in rows]


def a_fleet(chance):
    header, failed, fine = chance.choice(MARKS)
    ends, rows = chance.sample(range(200, 900), chance.randint(3, 7)), []
    life_table = chance.random() < 0.4
    for i, end in enumerate(ends):
        ages = [] if life_table else sorted(chance.sample(range(1, end), chance.randint(i == 0, 3)))
        rows += [[f"u{i}", age, failed] for age in ages] + [[f"u{i}", end, failed if life_table and i % 2 else fine]]
    chance.choice([chance.shuffle, list.reverse, len, lambda rows: rows.sort(key=lambda row: row[1])])(rows)
    unit = chance.choice(["rig", "Serial No", "id", "vehicle", "Kompressor"])
    time = chance.choice(["hours", "time", "t", "Age (h)", "Cumulative hours"])
    truth = sum(row[2] == failed for row in rows), sum(ends)
    return shuffled_columns(chance, [[unit, time, header], *rows]), truth


def a_log(chance):
    header, failed, fine = chance.choice([*MARKS[:-1], ("Mark", "began", "ended"), ("Line", "fault", "no fault")])
    days = sorted(chance.sample(range(300), 2 * chance.randint(2, 6)))
    rows = [["m1", date(2026, 1, 1) + timedelta(day), fine if i % 2 else failed] for i, day in enumerate(days)]
    chance.choice([list.reverse, len])(rows)
    time = chance.choice(["Date", "Zeitpunkt", "Logged when"])
    return shuffled_columns(chance, [["Machine", time, header], *rows]), (len(days) // 2, 24 * (days[-1] - days[0]))


def incidents(chance):
    """Each has a start, and some of the columns that have been taken for the exposure or the outcome."""
    hours = sorted(chance.sample(range(4000), chance.randint(4, 12)))
    began, minutes = [NEW_YEAR + timedelta(hours=h) for h in hours], [chance.randint(5, 300) for _ in hours]
    ended = [start + timedelta(minutes=length) for start, length in zip(began, minutes, strict=True)]
    names = chance.choice(
        [("opened_at", "closed_at"), ("Start", "End"), ("outage_start", "outage_end"), ("Date", "Fixed on")]
    )
    others = {
        names[1]: ended,
        chance.choice(["duration_minutes", "Downtime (min)", "Repair time", "minutes"]): minutes,
        chance.choice(["created_at", "imported"]): [NEW_YEAR + timedelta(days=200)] * len(hours),
        chance.choice(["status", "State"]): [chance.choice(["Open", "Closed", "In progress"]) for _ in hours],
        chance.choice(["id", "Ticket"]): [f"T-{100 + i}" for i in range(len(hours))],
        "title": [chance.choice(["Total loss of power", "fan", "slow"]) for _ in hours],
        "cost": [chance.randint(10, 9000) for _ in hours],
    }
    columns = {names[0]: began} | dict(chance.sample(list(others.items()), chance.randint(1, 5)))
    rows = list(map(list, zip(*columns.values(), strict=True)))
    chance.choice([list.reverse, len])(rows)
    return shuffled_columns(chance, [list(columns), *rows]), (len(hours), hours[-1] - hours[0])


def work_orders(chance):
    """Most are planned, and sometimes the first few hundred all are."""
    header, planned, repair = chance.choice([("type", "PM", "CM"), ("Category", "Preventive", "Corrective")])
    days = sorted(chance.sample(range(2000), chance.choice([12, 300])))
    failed = set(chance.sample(days[-10:], 3))
    rows = [[date(2020, 1, 1) + timedelta(day), repair if day in failed else planned, "Closed"] for day in days]
    return shuffled_columns(chance, [["Date", header, "Status"], *rows]), (3, 24 * (days[-1] - days[0]))


def dates_in_parts(chance):
    days = sorted(chance.sample(range(900), chance.randint(3, 9)))
    dates = [date(2024, 1, 1) + timedelta(day) for day in days]
    rows = [["Year", "Month", "Day", "Cause"], *([each.year, each.month, each.day, "seal"] for each in dates)]
    return shuffled_columns(chance, rows), (len(days), 24 * (days[-1] - days[0]))


def weeks_over_new_year(chance):
    first, counts = date(2025, 12, 1) - timedelta(weeks=chance.randrange(4)), [chance.randrange(4) for _ in range(12)]
    weeks = [(first + timedelta(weeks=i)).isocalendar() for i in range(12)]
    rows = [[week.year, week.week, count] for week, count in zip(weeks, counts, strict=True)]
    return shuffled_columns(chance, [["Year", "Week", "Failures"], *rows]), (sum(counts), 12)


def wrapped(chance):
    times, blocks = sorted(chance.sample(range(1, 5000), chance.randint(7, 30))), chance.randint(2, 3)
    cells, height = [[i + 1, t] for i, t in enumerate(times)], -(-len(times) // blocks)
    cells += [["", ""]] * (height * blocks - len(cells))
    down = chance.random() < 0.7
    lines = [cells[i::height] if down else cells[i * blocks : (i + 1) * blocks] for i in range(height)]
    header = ["No", chance.choice(["Cumulative hours", "Hours"])] * blocks
    return [header, *([cell for pair in line for cell in pair] for line in lines)], (len(times), times[-1])


def sideways(chance):
    weeks = range(1, chance.randint(5, 12))
    hours, counts = [chance.randint(20, 90) for _ in weeks], [chance.randrange(5) for _ in weeks]
    return [["Week", *weeks], ["Test hours", *hours], ["Failures", *counts]], (sum(counts), sum(hours))


@pytest.mark.parametrize(
    ("make", "tables", "least_unasked"),
    [
        (a_fleet, 200, 0.4),
        (a_log, 200, 0.4),
        (incidents, 200, 0.5),
        (work_orders, 20, 0),
        (dates_in_parts, 30, 0.9),
        (weeks_over_new_year, 30, 0.8),
        (wrapped, 40, 0.6),
        (sideways, 30, 0.8),
    ],
)
def test_the_result_is_true_or_one_of_the_choices_is(make, tables, least_unasked):
    unasked = 0
    for seed in range(tables):
        chance = random.Random(seed)
        (rows, truth), separator = make(chance), chance.choice(",;\t")
        path = write(text := "\n".join(separator.join(map(str, row)) for row in rows))
        found = outcomes(path)
        assert truth in found, text
        if len(found) == 1:
            unasked += 1
            assert total(path, **spelt_out(path)) == truth, text
    assert unasked >= least_unasked * tables
