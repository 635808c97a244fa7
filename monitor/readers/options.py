"""What a user can say of how a file is to be read. Each field is also a flag of every command that reads files."""

from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from monitor.core.errors import InputError

LABEL_COLUMNS = ("source_column", "mode_column", "severity_column")


class Flag(NamedTuple):
    meaning: str
    metavar: str = "HEADER"


@dataclass
class Options:
    component: Annotated[str | None, Flag("Name the component, or pick one of the file's.", "NAME")] = None
    sheet: Annotated[list[str] | None, Flag("Only this sheet; repeatable.", "NAME")] = None
    times: Annotated[str | None, Flag("cumulative, gaps, dates or periods.", "KIND")] = None
    time_column: Annotated[
        str | None, Flag("The column of times, by header or number; or several, as in Year,Week.")
    ] = None
    count_column: Annotated[
        str | None,
        Flag("The column of failure counts; or A+B, total:COLUMN, COLUMN=A,B for the failures, COLUMN!=A,B, or none."),
    ] = None
    component_column: Annotated[str | None, Flag("The column of components; or none.")] = None
    source_column: Annotated[str | None, Flag("The column of devices, each with its own times; or row, or none.")] = (
        None
    )
    mode_column: Annotated[str | None, Flag("The column of failure modes; or none.")] = None
    severity_column: Annotated[str | None, Flag("The column of severities; or none.")] = None
    id_column: Annotated[str | None, Flag("The column of the failures' own ids; or none.")] = None
    date_column: Annotated[str | None, Flag("The column of the dates on which meters were read; or none.")] = None
    start_column: Annotated[str | None, Flag("When each device or component entered service; or none.")] = None
    end_column: Annotated[str | None, Flag("When each one left service; or none.")] = None
    exposure: Annotated[str | None, Flag("Another table, with the hours of each device or component.", "FILE")] = None
    where: Annotated[list[str] | None, Flag("Keep rows, e.g. Resolution!=Duplicate,Invalid.", "TEST")] = None
    start: Annotated[str | None, Flag("When the test began: a date, a week's number, a reading, or first.", "WHEN")] = (
        None
    )
    end: Annotated[str | None, Flag("When watching ended: a date, or an exposure.", "WHEN")] = None
    rows: Annotated[str | None, Flag("Only these rows, header included, e.g. 5-40.", "RANGE")] = None
    transpose: Annotated[bool, Flag("The table lies sideways: its headers run down.", "")] = False
    blocks: Annotated[int | None, Flag("The table is wrapped into this many blocks, side by side.", "N")] = None
    date_order: Annotated[str | None, Flag("dmy, mdy or ymd.", "ORDER")] = None
    decimal: Annotated[str | None, Flag("The decimal mark: point or comma.", "MARK")] = None
    encoding: Annotated[str | None, Flag("e.g. cp1251. Default: detected.", "NAME")] = None
    per_test: Annotated[bool, Flag("Test reports: each test is a component, not each suite.", "")] = False
    per_report: Annotated[bool, Flag("Test reports: each is one run, failed if any test failed.", "")] = False
    reading: Annotated[str | None, Flag("A reading that `sprtmon read --save` wrote. Nothing is guessed.", "FILE")] = (
        None
    )

    def __post_init__(self) -> None:
        choices = {
            "times": ("cumulative", "gaps", "dates", "periods"),
            "date_order": ("dmy", "mdy", "ymd"),
            "decimal": ("point", "comma"),
        }
        for name, allowed in choices.items():
            if getattr(self, name) not in (None, *allowed):
                raise InputError(f"should be {' or '.join(allowed)}", flag_for(name))

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value not in (None, False, [])}

    def as_flags(self) -> list[str]:
        """The words that a command takes."""
        words = []
        for name, value in self.given().items():
            for each in value if isinstance(value, list) else [value]:
                words += [flag_for(name)] if each is True else [flag_for(name), str(each)]
        return words

    def refuse(self, what: str, *names: str) -> None:
        """An option that would be ignored is an error, since the user expects it to change the result."""
        for name in names:
            if getattr(self, name):
                raise InputError(f"does not apply to {what}", flag_for(name))


def flag_for(field: str) -> str:
    return f"--{field.replace('_', '-')}"
