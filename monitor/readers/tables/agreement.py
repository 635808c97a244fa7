"""Two columns of times must tell one story. Rounding, or another unit, is no disagreement."""

from array import array
from decimal import Decimal

from monitor.core.errors import InputError
from monitor.readers.tables.columns import quoted
from monitor.readers.tables.headers import Role
from monitor.readers.tables.table import Column, Table


def _last_digit(value: float) -> float:
    return 1.0 if value.is_integer() else 10.0 ** int(Decimal(f"{value:.15g}").as_tuple().exponent)


class Agreement:
    def __init__(self, used: Column, other: Column) -> None:
        self.used, self.other = used, other
        self._rows = array("d")  # the row's number, its place in its component, and its step in each column
        self._before: dict[str, tuple[float, float]] = {}
        self._digits = [1.0, 1.0]

    def add(self, number: int, component: str, ordinal: int, value: float, other: float | None) -> None:
        before = self._before.get(component, (0.0, 0.0))
        self._before[component] = value, before[1] if other is None else other
        if other is not None:
            steps = [
                now - last if column.role is Role.CUMULATIVE else now
                for column, now, last in zip((self.used, self.other), (value, other), before, strict=True)
            ]
            self._rows.extend((number, ordinal, *steps))
            if len(self._rows) < 4000:
                self._digits = [
                    min(digit, _last_digit(x)) for digit, x in zip(self._digits, (value, other), strict=True)
                ]

    def _misfits(self, factor: float, slack: float) -> list[int]:
        rows, allowed = self._rows, self._digits[0] + self._digits[1] * factor
        allowed += 1e-12 * max((before[0] for before in self._before.values()), default=0)
        pairs = range(0, len(rows), 4)
        return [i for i in pairs if abs(rows[i + 2] - factor * rows[i + 3]) > allowed + slack * abs(rows[i + 2])]

    def conclude(self, table: Table, noun: str) -> None:
        rows = self._rows
        misfits, theirs = self._misfits(1, 0), sum(rows[3::4])
        if misfits and theirs > 0:
            factor = sum(rows[2::4]) / theirs
            # A factor near 1 is no other unit; it is an error spread thin.
            scaled = self._misfits(factor, 1e-3) if not 0.8 < factor < 1.25 else misfits
            if not scaled:
                table.remark(f"{quoted(self.other)} is in another unit")
            misfits = min(misfits, scaled, key=len)
        if misfits:
            number, ordinal, ours, others = rows[misfits[0] : misfits[0] + 4]
            steps = f"it comes {ours:.6g} after the one before by the first, and {others:.6g} by the second"
            cause = f"{quoted(self.used, self.other)} disagree at {noun} {ordinal:.0f}: {steps}"
            raise InputError(f"{cause}; pick one with --time-column").at(table.place(int(number)))
