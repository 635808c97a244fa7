"""A table to events: draft its readings, try them, go on if they agree, and otherwise ask once."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from monitor.core.errors import InputError, LimitError
from monitor.readers import native
from monitor.readers.choices import AmbiguousError, Choice, Saved, Shown, ShownColumn
from monitor.readers.columns import Read
from monitor.readers.context import Context, Output
from monitor.readers.options import Options
from monitor.readers.tables import cells, joining, wrapping
from monitor.readers.tables.clues import Clues
from monitor.readers.tables.dated import DatedTable
from monitor.readers.tables.drafting import drafts
from monitor.readers.tables.headers import Role
from monitor.readers.tables.reading import Reading
from monitor.readers.tables.rows import Rows
from monitor.readers.tables.summaries import summaries
from monitor.readers.tables.survey import Survey
from monitor.readers.tables.table import Table
from monitor.readers.tables.times import TimesTable

_MOST_CHOICES = 12


class Candidate(NamedTuple):
    clues: Clues
    reading: Reading
    options: Options  # that spell it out
    hours: joining.Hours | None


def _drafts_of(survey: Survey, options: Options, context: Context) -> list[Candidate]:
    def stored(name: str) -> set[str] | None:
        return None if context.target_of(name).stored_sources() is None else context.sources_of(name)

    def joined(clues: Clues, reading: Reading) -> list[Reading]:
        return [joining.with_devices(clues, reading, hours) if hours else reading]

    clues, hours = Clues(survey, options), joining.Hours(context.exposure, options) if context.exposure else None
    readings = drafts(clues, stored, joined, native.as_events(clues))
    return [Candidate(clues, each, each.spelt(survey.table, options), hours) for each in readings]


def _all_drafts(table: Table, context: Context) -> Iterator[Candidate]:
    arrangements = list(wrapping.arrangements(table, context.options))
    for arranged, options in arrangements:
        survey = Survey(arranged, options)
        totals = summaries(Clues(survey, options))
        if totals.is_last_in_doubt:
            first, last = (options.rows or "1").partition("-")[0], survey.numbers[-1]
            without = Survey(arranged, options, {last})
            found = _drafts_of(without, replace(options, rows=f"{first}-{last - 1}"), context)
            found += _drafts_of(survey, replace(options, rows=f"{first}-"), context)
            found[0].clues.doubt(f"{survey.at(-1)} is the sum of the rows above")
        else:
            found = _drafts_of(survey.without(totals.sure, options), options, context)
        if len(arrangements) > 1:
            found[0].clues.doubt("a second table stands beside the first, or the first goes on there")
        yield from found


def _convert(draft: Candidate, output: Output, file_name: str) -> Iterator[Read]:
    table, reading, options = draft.clues.table, draft.reading, output.context.options
    rows = Rows(draft.clues.survey, reading, output)
    periods = draft.hours.by_key(rows) if draft.hours else {}
    if reading.times == "events":
        yield from native.read_events(native.table_items(rows, draft.clues), output, table.name, file_name)
    elif reading.times != "dates":
        yield from output.emit_all(TimesTable(rows, {key: its[-1][1] for key, its in periods.items()}).read())
    else:
        yield from output.emit_all(joining.read_joined(rows, periods) if draft.hours else DatedTable(rows).read())
    is_said = (
        options.start or options.end or reading.times == "events" or reading.time[0].role in (Role.CUMULATIVE, Role.GAP)
    )
    if output.failures > 1 and not is_said and not output.exposure():
        advice = "give --start and --end" if reading.times == "dates" else "check its times"
        raise NoExposureError(
            f"{next(reading.in_words())} puts {output.failures:,} failures in no exposure at all; "
            f"{advice}, or name another --time-column"
        )


class NoExposureError(InputError):
    """That rules a reading out, since a verdict would rest on nothing else."""


def _picking(draft: Candidate, rivals: Sequence[Candidate], context: Context) -> list[str]:
    """The options in which it differs from its rivals, if those alone are enough to pick it."""
    own, given = vars(draft.options), vars(context.options)
    differing = {
        name: value
        for name, value in own.items()
        if any((vars(each.options)[name] or "none") != (value or "none") for each in rivals)
    }
    short = replace(draft.clues.options, **differing)
    is_enough = [each.options for each in _drafts_of(draft.clues.survey, short, context)] == [draft.options]
    return Options(
        **{name: value for name, value in (differing if is_enough else own).items() if value != given[name]}
    ).as_flags()


def _in_words(draft: Candidate, rivals: Sequence[Candidate] = ()) -> list[str]:
    """Its choices. Those of form, such as the decimal mark, are named only where a rival's differ."""
    options = draft.options
    words = [f"exposure from {options.exposure}"] if draft.hours else []
    words += draft.reading.in_words()
    words += ["the table lies sideways"] if options.transpose else []
    words += [f"wrapped into {options.blocks} blocks"] if (options.blocks or 1) > 1 else []
    of_form = {
        "decimal": f"a decimal {options.decimal}",
        "date_order": "day first" if options.date_order == "dmy" else "month first",
        "start": "" if options.start == "first" else f"starting at {options.start}",
        "rows": f"{draft.clues.table.word}s {options.rows}",
    }
    for name, text in of_form.items():
        own = getattr(options, name)
        if own and text and any(getattr(each.options, name) not in (None, own) for each in rivals):
            words.append(text)
    return words


def _differ(one: Candidate, other: Candidate) -> bool:
    return any(getattr(one.options, name) != getattr(other.options, name) for name in ("time_column", "count_column"))


def _chosen(found: Sequence[Candidate], context: Context, label: str) -> Candidate:
    if len(found) == 1:
        return found[0]
    tried, errors = defaultdict[object, list[tuple[Candidate, Output]]](list), []
    for draft in found:
        output = Output(context.for_trial(draft.clues.options), label)
        try:
            deque(_convert(draft, output, ""), 0)
        except LimitError:
            raise
        except InputError as error:
            errors.append(error)
        else:
            tried[output.failures, len(output.tallies), f"{output.exposure():.9g}"].append((draft, output))
    if not tried:
        raise errors[0]
    # Each outcome is offered, and then other ways of taking the failures that happen to come to the same.
    survivors = [its[0] for its in tried.values()]
    survivors += (each for its in tried.values() for each in its[1:] if _differ(each[0], its[0][0]))
    survivors = survivors[:_MOST_CHOICES]
    # A reading that fails on a bad cell may still be the right one, so the others do not win by default.
    unsettled = [error for error in errors if not isinstance(error, NoExposureError)]
    if len(survivors if context.is_saving else tried) == 1 and not unsettled:
        return survivors[0][0]
    doubts = list({text: None for draft in found for text in draft.clues.doubts})[:3]
    doubts += [f"one way of reading it stops at {error}" for error in unsettled[:1]]
    choices = [
        Choice(
            draft.options,
            _picking(draft, found, context),
            its.failures,
            its.exposure(),
            its.unit or "",
            "; ".join(_in_words(draft, found)),
        )
        for draft, its in survivors
    ]
    question = AmbiguousError(doubts, choices, _columns(survivors[0][0])).at(label)
    if context.choose is None or context.saved:
        raise question
    return survivors[context.choose(question)][0]


def _columns(draft: Candidate) -> list[ShownColumn]:
    roles, survey = draft.reading.roles(), draft.clues.survey
    roles |= {position: "filter" for position, *_ in survey.filter.conditions if position not in roles}
    if draft.reading.times == "events":
        roles |= {column.position: name for name, column in native.fields_in(draft.clues).items()}
    samples = ([cells.text_of(cell)[:60] for cell in survey[column].samples] for column in survey.table.columns)
    return [
        ShownColumn(c.name, roles.get(c.position, "unused"), its)
        for c, its in zip(survey.table.columns, samples, strict=True)
    ]


def _check_fit(shown: Shown, saved: Saved) -> None:
    headers, again = [column.name for column in shown.columns], f"look with `sprtmon read`, and save {saved.path} again"
    if headers != saved.headers:
        changed = ", ".join(map(repr, sorted(set(headers) ^ set(saved.headers))[:5])) or "their order"
        raise InputError(f"its columns are not those of the saved reading ({changed}); {again}")
    if new := sorted(set(shown.states) - set(saved.states)):
        raise InputError(f"the saved reading does not say whether {new[0]!r} is a failure; {again}")


def read_table(table: Table, context: Context, file_name: str) -> Iterator[Read]:
    if context.peeked is not None:
        rows = wrapping.held(table, context.options)
        context.peeked.append(
            replace(table, header=[c.name for c in table.columns], body=lambda: ((n, list(row)) for n, row in rows))
        )
        return
    output = Output(context, table.label, file_name)
    try:
        draft = _chosen(list(_all_drafts(table, context)), context, table.label)
        column = draft.reading.states if draft.reading.fine is None else None  # otherwise a new word is a failure
        states = sorted(draft.clues.survey[column].words) if column else []
        shown = Shown(table.label, draft.options, _columns(draft), states)
        if context.saved:
            _check_fit(shown, context.saved)
        context.readings.append(shown)
        yield from _convert(draft, output, file_name)
    except InputError as error:
        raise error.at(error.place or table.label) from None
    output.remarks += table.remarks
    unused = [
        column.name[:30] or f"column {i}"
        for i, column in enumerate(shown.columns, 1)
        if column.role == "unused" and column.samples
    ]
    more = f" and {len(unused) - 6} more" if len(unused) > 6 else ""
    output.finish(_in_words(draft), f"not used: {', '.join(unused[:6])}{more}" if unused else "")
