"""A plan's costs and risks as text."""

from typing import TYPE_CHECKING

import orjson

from monitor.cli.output.present import show_fields
from monitor.cli.output.printing import show, show_prose, show_table
from monitor.core.results import Json
from monitor.core.text import amount, percent, plural

if TYPE_CHECKING:
    from monitor.engine.plan import Plan


def show_proposal(proposal: Json, plan: "Plan") -> None:
    bursts = (
        "It has too few failures to tell whether they come in bursts. To allow for bursts all the same, set "
        "burstiness = 3. That is enough for about half of real test campaigns; the rest need more."
    )
    if proposal["burstiness"]:
        bursts = (
            f"Its failures call for a burstiness of about {proposal['burstiness']:g}; the next one's may be higher."
        )
    show_prose(" ".join(filter(None, [proposal["reason"], bursts])))
    show("")
    if proposal["risks"]:
        show(
            f"If failures cluster as they did then, in a component at exactly the bad or the good {plan.wording.noun}:"
        )
        rows = (
            [f"{r['burstiness']:g}", f"{r['wrong_accepts']:.1%}", f"{r['wrong_rejects']:.1%}"]
            for r in proposal["risks"]
        )
        show_table((">burstiness", ">bad ones accepted", ">good ones rejected"), rows)
        show("")
    proposed = ("good_mtbf", "start_mtbf", "grow_until", "burstiness")
    keys = [f"  {key} = {proposal[key]:g}" for key in proposed if proposal[key]]
    required = [f"  require_mtbf = {plan.require_mtbf:g}"] if plan.require_mtbf else []
    if plan.require_reliability and plan.require_mtbf:
        own = ("require_reliability", "over", "shape")
        required = [f"  {key} = {value:.12g}" for key in own if (value := getattr(plan, key))]
        keys = keys[plan.good_mtbf == 2 * plan.require_mtbf :]
    if plan.acceleration:
        required.append(f"  acceleration = {_as_toml(plan.acceleration)}")
    show("For the config:", f'  unit = "{plan.unit}"', *required, *keys, "")


def _as_toml(value: object) -> str:
    if isinstance(value, dict):
        return (
            "{ " + ", ".join(f"{orjson.dumps(key).decode()} = {_as_toml(each)}" for key, each in value.items()) + " }"
        )
    return f"{value:.12g}"


def show_cost(cost: Json, plan: "Plan") -> None:
    def risk(name: str) -> str:
        planned = plan.beta if name == "beta" else plan.alpha / plan.among
        error = f" ± {percent(round(cost[f'true_{name}_error'], 3))}" if cost["runs"] else ""
        return f"{percent(cost[f'true_{name}'])}{error} of the time (planned: {percent(planned)})"

    def length(name: str) -> str:
        return plan.exposure_text(cost[name]) if cost[name] else "-"

    unit, fixed = plan.unit, cost["fixed_test"]
    method = f"from {cost['runs']:,} simulated runs a case; ± is one standard error" if cost["runs"] else "exact"
    earliest = cost["earliest_accept"]
    fields = [
        (f"plan ({plan.rule})", cost["description"]),
        (
            "earliest accept",
            f"{plan.exposure_text(earliest)}, with no failure" if earliest else "none without a failure",
        ),
        ("a good one", f"takes {length('mean_time_good')} on average, and is rejected {risk('alpha')}"),
        ("a bad one", f"takes {length('mean_time_bad')} on average, and is accepted {risk('beta')}"),
    ]
    if plan.require_reliability and plan.bad_mtbf:
        beta = cost["true_beta"] if plan.rule == "table" and not cost["runs"] else plan.beta
        shown = f"{plan.wording.above(plan.bad_mtbf)}, with {percent(1 - beta)} confidence"
        fields.insert(0, ("to show", shown))
    if cost["deadline"]:
        fields.append(("deadline", length("deadline")))
    if fixed and not cost["alternatives"]:
        same = f"{amount(fixed['time'], unit)}, accepting up to {plural(fixed['failures'], 'failure')}"
        fields.append(("fixed-length test", f"one with the planned risks and a constant rate takes {same}"))
    if plan.burstiness > 1:
        longer = f"makes the test about {plan.burstiness:g} times as long; the figures here assume such bursts"
        fields.append(("burstiness", longer))
    if (undecided := max(case["continue"] for case in cost["cases"])) > 0.01:
        fields.append(
            ("warning", f"up to {undecided:.0%} of runs stay undecided, so the means are too low; set max_time")
        )
    if not plan.wear.is_plain:
        counted = "weighted by age" if plan.shape else "counted as in use"
        fields.append(("exposure", f"is {counted}, and not as the meters read, except where it says so"))
    if plan.shape and "per_device" not in cost:
        fields.append(("real hours", "depend on how many devices share them; give --devices N"))
    fields += [("warning", text) for text in cost["warnings"] if text not in plan.warnings()]  # those are said already
    show_fields([*fields, ("these figures", f"are {method}")])
    if "per_device" in cost:
        _show_devices(cost, plan)
    if cost["if_wrong"]:
        show("", "If an assumption is somewhat off:")
        rows = ([each["truth"], f"{each['true_beta']:.0%}"] for each in cost["if_wrong"])
        show_table(("if in truth", ">bad accepted"), rows)
    show("")
    verdicts = [v for v in ("accept", "reject", "inconclusive", "continue") if any(case[v] for case in cost["cases"])]
    show_table(
        ("if the truth is", *(f">{'undecided' if v == 'continue' else v}" for v in verdicts), ">mean time"),
        ([c["truth"], *(f"{c[v]:.1%}" for v in verdicts), amount(c["mean_time"], unit)] for c in cost["cases"]),
    )
    if cost["alternatives"]:
        show("", "Beside other ways to show the same:")
        _show_alternatives(cost, unit)
    if cost["in_bursts"]:
        _show_bursts(cost["in_bursts"], unit)
    if cost["schedule"]:
        show("")
        show_table(
            (">failures", ">accepts at", ">rejects if reached by"),
            (
                [str(r["failures"]), amount(r["accept_at"], unit), amount(r["reject_by"], unit)]
                for r in cost["schedule"]
            ),
        )


def _show_devices(cost: Json, plan: "Plan") -> None:
    least = ", at the lowest of the plan's accelerations" if plan.wear.by_source else ""
    show("", f"On each new device, as its meter reads{least}:")
    rows = (
        [
            f"{row['devices']:,}",
            *(amount(row[key], plan.unit) for key in ("earliest_accept", "mean_time_good", "deadline")),
            "as asked" if row == cost["per_device"] else "",
        ]
        for row in cost["by_devices"]
    )
    show_table((">devices", ">flawless", ">good", ">at most", ""), rows)


def _show_bursts(rows: list[Json], unit: str) -> None:
    allowing = f"{rows[1]['burstiness']:g}"
    show("", f"If failures come in bursts, as most real ones do (simulated, at a burstiness of {allowing}):")
    show_table(
        ("", ">flawless", ">at most", ">good rejected", ">bad accepted"),
        (
            [
                name,
                *(amount(row[key], unit) for key in ("earliest_accept", "deadline")),
                *(f"{row[key]:.0%}" for key in ("true_alpha", "true_beta")),
            ]
            for name, row in zip(("this plan", f"with burstiness = {allowing}"), rows, strict=True)
        ),
    )


def _show_alternatives(cost: Json, unit: str) -> None:
    """A way that comes to the same figures as this plan is this plan, and shares its row."""
    times = ("earliest_accept", "mean_time_good", "mean_time_bad", "deadline")

    def figures(row: Json) -> list[str]:
        return [*(amount(row[key], unit) for key in times), f"{row['true_alpha']:.1%}", f"{row['true_beta']:.1%}"]

    own, others = figures(cost), {row["name"]: figures(row) for row in cost["alternatives"]}
    same = next((name for name in others if others[name] == own), None)
    rows = [["this plan", *own], *([name, *cells] for name, cells in others.items() if name != same)]
    show_table(("", ">flawless", ">good", ">bad", ">at most", ">good rejected", ">bad accepted"), rows)
    show_prose(
        "Flawless, good and bad give the average length of the test, for a component that never fails, a good one "
        "and a bad one." + (f' This plan is the "{same}" test.' if same else "")
    )
