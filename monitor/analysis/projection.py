"""The MTBF to expect once some failure modes are fixed, by MIL-HDBK-189C."""

import math
from collections.abc import Mapping, Sequence

from monitor.analysis.tally import ModeTally, Tally
from monitor.core.errors import InputError, suggest
from monitor.core.results import Projection, finite

CONSTANT, POWER_LAW = "constant", "power-law"
_ROUNDING = 1e-9


def read_fixes(texts: Sequence[str]) -> dict[str, float]:
    """Each mode, and the share of its failures that its fix removes.

    >>> read_fixes(["leak=0.7", "errno=5=50%"])
    {'leak': 0.7, 'errno=5': 0.5}
    """
    shares: dict[str, float] = {}
    for text in texts:
        mode, _, written = text.rpartition("=")
        written = written.strip()
        try:
            share = float(written.removesuffix("%")) / (100 if written.endswith("%") else 1)
        except ValueError:
            share = math.nan
        if not mode or not 0 <= share <= 1:
            raise InputError(
                "should be a mode and the share of its failures that the fix removes, from 0 to 1, "
                f"as in leak=0.7 or leak=70%; not {text[:250]!r}",
                "fix",
            )
        if mode in shares:
            raise InputError(f"{mode[:200]!r} is given twice", "fix")
        shares[mode] = share
    return shares


def check_model(model: str | None) -> None:
    if model not in (None, CONSTANT, POWER_LAW):
        raise InputError(f"should be {CONSTANT} or {POWER_LAW}", "model")


def project(tally: Tally, shares: Mapping[str, float], model: str | None) -> Projection:
    known, t, notes = tally.named(), tally.run.state.t, list[str]()
    for name in shares:
        if name not in known:
            hint = suggest(name, known) or ("" if known else "; none has a mode")
            raise InputError(f"no counted failure has the mode {name[:200]!r}{hint}", "fix")
    # Rates are kept as failures in an exposure of t.
    model, now = _demonstrated(tally, model or (POWER_LAW if tally.fixes else CONSTANT), notes)
    result: Projection = {"demonstrated": None, "projected": None, "potential": None, "model": model, "notes": notes}
    if not t:
        notes[:] = ["There is no exposure yet, so there is nothing to project from."]
        return result
    removed, fixed = 0.0, dict[str, float]()
    for name, share in shares.items():
        # A fix that removes nothing is no fix, and would only bend the estimate of modes not yet seen.
        if share and (count := _left_to_fix(name, known[name], t, notes)):
            removed, fixed[name] = removed + share * count, share
    unseen = sum(fixed.values()) * _discovery([known[name].first for name in fixed], t, notes) if fixed else 0.0
    left = now - removed
    result["demonstrated"] = finite(t / now)
    if left > _ROUNDING * now:
        result["projected"], result["potential"] = finite(t / (left + unseen)), finite(t / left)
    elif model == CONSTANT and unseen:
        result["projected"] = finite(t / unseen)
        notes.append("These fixes would remove every failure seen, so the data set no limit to the potential.")
    else:
        notes.append("These fixes would remove more failures than still occur, so no projection can be made.")
    if unseen > removed * (1 + _ROUNDING):
        notes.append("New modes are appearing faster than these fixes remove them. Test for longer before projecting.")
    return result


def _demonstrated(tally: Tally, model: str, notes: list[str]) -> tuple[str, float]:
    failures = tally.run.state.failures
    if model == POWER_LAW:
        from monitor.models.exact import unbiased_shape

        if shape := unbiased_shape(tally.run.data()):
            return POWER_LAW, failures * shape
        notes.append(
            "A power law needs several failures with exact times above 0, so the average over the test stands in."
        )
    return CONSTANT, failures


def _left_to_fix(name: str, mode: ModeTally, t: float, notes: list[str]) -> int:
    """A fix that has been under test shows in the demonstrated rate, and must not be credited twice."""
    if mode.fixed_at is None or mode.fixed_at >= t:
        return mode.failures
    notes.append(f"{name!r} already has a fix, so only its failures since then ({mode.since_fix:,}) can be removed.")
    return mode.since_fix


def _discovery(firsts: Sequence[float], t: float, notes: list[str]) -> float:
    """b: below 1, new modes are getting rarer."""
    if len(firsts) > 1 and min(firsts) > 0 and (total := sum(math.log(t) - math.log(first) for first in firsts)) > 0:
        return (len(firsts) - 1) / total
    # The formula would give 0 or nothing, and 0 would say that no mode is left to find.
    cause = "One mode" if len(firsts) == 1 else "Modes first seen at the very start or end"
    notes.append(f"{cause} cannot show whether new ones are getting rarer, so this assumes that they are not.")
    return 1.0
