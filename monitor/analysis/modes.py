"""What a run says of its failure modes: which matter, which came back, and whether new ones still appear."""

from collections.abc import Sequence

from monitor.analysis.projection import check_model, project, read_fixes
from monitor.analysis.tally import ModeTally, Tally
from monitor.core.results import FixOutcome, Mode, Modes, finite

LUCK = 0.1  # a mode has stayed away once a fix that did nothing would be this unlikely to look as good
_RECENT = 0.75  # new modes are those first seen after this share of the exposure


def modes_of(
    name: str, number: int, unit: str | None, tally: Tally, fixes: Sequence[str] = (), model: str | None = None
) -> Modes:
    check_model(model)
    shares, state = read_fixes(fixes), tally.run.state
    recent = _RECENT * state.t
    found: Modes = {
        "component": name,
        "run": number,
        "unit": unit,
        "t": state.t,
        "failures": state.failures,
        "modes": ranked(tally),
        "new_modes": {"since": recent, "count": sum(mode.first >= recent for mode in tally.named().values())},
        "unmatched_fixes": sorted(key for key, mode in tally.modes.items() if key and not mode.failures),
        "projection": project(tally, shares, model) if shares else None,
    }
    if tally.plan.require_reliability:
        found["requirement"] = {"require_reliability": tally.plan.require_reliability, "over": tally.plan.over}
    if assumed := tally.plan.wear.assumptions():
        found["assumptions"] = assumed
    return found


def ranked(tally: Tally) -> list[Mode]:
    """The most frequent first."""
    state = tally.run.state
    rows: list[Mode] = [
        {
            "mode": name,
            "failures": mode.failures,
            "share": mode.failures / state.failures,
            "first": mode.first,
            "last": mode.last,
            "since_fix": None if mode.fixed_at is None else mode.since_fix,
            "fix": _outcome(mode, state.t, tally.run.plan.burstiness),
        }
        for name, mode in tally.modes.items()
        if mode.failures
    ]
    return sorted(rows, key=lambda row: (-row["failures"], row["first"], row["mode"] or ""))


def _outcome(mode: ModeTally, t: float, burstiness: float) -> FixOutcome | None:
    if mode.fixed_at is None:
        return None
    since = max(0.0, t - mode.fixed_at)
    if mode.since_fix:
        return {"t": mode.fixed_at, "exposure_since": since, "state": "came-back", "exposure_needed": None}
    # Had nothing changed, all n failures would fall before the fix with chance (span / (span + since))^n.
    power = min(burstiness / mode.before_fix, 300)
    needed = finite(mode.span_before_fix * (LUCK**-power - 1)) or None
    return {
        "t": mode.fixed_at,
        "exposure_since": since,
        "state": "stayed-away" if needed and since >= needed else "too-early",
        "exposure_needed": needed,
    }
