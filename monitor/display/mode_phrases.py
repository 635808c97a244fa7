"""Failure modes in plain words."""

from collections.abc import Iterator

from monitor.analysis.modes import LUCK
from monitor.analysis.projection import POWER_LAW
from monitor.core.errors import suggest
from monitor.core.results import FixOutcome, Mode, Modes, Projection
from monitor.core.text import amount, percent, plural, printable
from monitor.core.wording import WEIGHED, Wording, assuming

NO_MODE = "(no mode)"
_MOST_LISTED = 10


def name_of(mode: Mode, width: int) -> str:
    """Cut in the middle, since long names often differ only at their ends."""
    name, half = printable(mode["mode"] or NO_MODE), (width - 1) // 2
    return name if len(name) <= width else f"{name[:half]}…{name[-half:]}"


def findings(result: Modes) -> Iterator[tuple[str, str]]:
    unit, named = result["unit"] or "", [mode for mode in result["modes"] if mode["mode"] is not None]
    if assumed := result.get("assumptions"):
        yield "exposure", f"{assuming(WEIGHED, assumed)}."
    if named:
        yield "biggest causes", _biggest(named, result["failures"])
    elif result["failures"]:
        yield "biggest causes", "Not known: no failure has a mode. Give each one a `mode` that says what failed."
    for state in ("came-back", "too-early", "stayed-away"):
        found = [(mode, fix) for mode in named if (fix := mode["fix"]) and fix["state"] == state]
        texts = [_after_fix(mode, fix, unit) for mode, fix in found[:_MOST_LISTED]]
        if len(found) > _MOST_LISTED:
            texts.append(f"And {len(found) - _MOST_LISTED:,} more; --json lists them.")
        yield from ((state.replace("-", " "), text) for text in texts)
    for name in result["unmatched_fixes"][:_MOST_LISTED]:
        hint = suggest(name, (mode["mode"] or "" for mode in named)) or "."
        yield "unmatched fix", f"{name!r} has a fix, but no counted failure in this run{hint}"
    if named and result["t"]:
        yield "new modes", _new_modes(result, named, unit)
    if result["projection"]:
        yield from _projection(result["projection"], Wording.of_plan(result.get("requirement", {}) | {"unit": unit}))


def _biggest(named: list[Mode], failures: int) -> str:
    """The fewest that make up half of all failures, and any that tie with the last of them."""
    top, count = list[Mode](), 0
    for mode in named:
        if 2 * count >= failures and mode["failures"] < top[-1]["failures"]:
            break
        top.append(mode)
        count += mode["failures"]
    names = ", ".join(repr(name_of(mode, 60)) for mode in top) if len(top) <= 4 else f"The top {len(top):,} modes"
    return f"{names}: {count:,} of {plural(failures, 'failure')} ({percent(count / failures)})."


def _after_fix(mode: Mode, fix: FixOutcome, unit: str) -> str:
    name, since = repr(name_of(mode, 60)), f"in the {amount(fix['exposure_since'], unit)} since its fix"
    if fix["state"] == "came-back":
        return f"{name}: {plural(mode['since_fix'] or 0, 'failure')} {since}."
    if fix["state"] == "stayed-away":
        return f"{name}: none {since}. A fix that did nothing would look this good at most {percent(LUCK)} of the time."
    if fix["exposure_needed"] is None:
        return f"{name}: none {since}, but too little was seen before the fix to compare with."
    more = amount(fix["exposure_needed"] - fix["exposure_since"], unit)
    return f"{name}: none {since}, which could be luck. Another {more} with none would show that the fix helped."


def _new_modes(result: Modes, named: list[Mode], unit: str) -> str:
    latest, count = amount(max(mode["first"] for mode in named), unit), result["new_modes"]["count"]
    if count:
        return (
            f"Still appearing: {count:,} of {plural(len(named), 'mode')} first came in the last quarter of the test, "
            f"the latest at {latest}. Expect more."
        )
    text = f"None in the last quarter of the test; the latest first came at {latest}."
    if once := sum(mode["failures"] == 1 for mode in named):
        text += f" But {plural(once, 'mode')} came only once, so others as rare may not have shown yet."
    if any(mode["mode"] is None and mode["last"] >= result["new_modes"]["since"] for mode in result["modes"]):
        text += " Recent failures with no mode may hide some."
    return text


def _projection(projection: Projection, words: Wording) -> Iterator[tuple[str, str]]:
    basis = "at the end of the test, by a power law" if projection["model"] == POWER_LAW else "averaged over the test"
    for label, mtbf, text in (
        ("demonstrated", projection["demonstrated"], f"The {words.noun}{words.mission} is about {{}}, {basis}."),
        (
            "projected",
            projection["projected"],
            "With these fixes it should become about {}. Only a test can show that.",
        ),
        ("potential", projection["potential"], "At best {}, if modes not yet seen are found and fixed as well."),
    ):
        if mtbf is not None:
            yield label, text.format(words.figure(mtbf))
    yield from (("note", note) for note in projection["notes"])
