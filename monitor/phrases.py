"""A status in words, the same for the terminal, the page and the report."""

from typing import Any

from monitor.words import amount, number, plural

Json = dict[str, Any]
FEW_FAILURES = 10
ROUGH = f"~ a rough figure: it rests on fewer than {FEW_FAILURES} failures"


def mtbf_text(status: Json) -> str:
    if status["mtbf"] is None:
        return "-"
    return ("~" if status["failures"] < FEW_FAILURES else "") + amount(status["mtbf"], status["unit"])


def outlook(status: Json) -> str:
    """What has happened, or what happens next."""
    decision, verdict = status["decision"], status["verdict"]
    if verdict == "no-plan":
        return "no plan; set good_mtbf to get a verdict"
    if verdict != "continue":
        done = "time ran out" if verdict == "inconclusive" else f"{verdict}ed"
        return f"{done} at {amount(decision['t'], decision['unit'])} after {plural(decision['failures'], 'failure')}"
    if status["accept_at"] is not None:
        return f"accepts at {amount(status['accept_at'], status['unit'])} if nothing more fails"
    if status["rule"] == "plugin":
        return "judged again at each event"
    return f"cannot accept {'before max_time' if 'max_time' in status['plan'] else 'under this plan'}"


def distances(status: Json) -> tuple[str, str]:
    """How far the accept and the reject boundary are."""
    accept_at, more = status["accept_at"], status["rejects_after"]
    return (
        "-" if accept_at is None else amount(accept_at - status["t"], status["unit"]),
        "-" if more is None else plural(more, "failure"),
    )


def flags(status: Json) -> list[str]:
    waiting = [f"{plural(status['undelivered'], 'alert')} undelivered"] if status["undelivered"] else []
    return ["silent"] * status["silent"] + waiting


def params_text(params: dict[str, float]) -> str:
    return ", ".join(f"{name} = {number(value)}" for name, value in params.items())


def estimate_text(estimate: Json) -> str:
    name, params = f"{estimate['model']} ({estimate['estimator'].upper()})", params_text(estimate["params"])
    if estimate["state"] == "ok":
        return f"{name}: {params}"
    return f"{name}: {estimate['state']}, {estimate['note']}" + (f" ({params})" if params else "")
