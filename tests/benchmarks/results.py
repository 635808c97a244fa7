"""One line per figure, and a record of the targets that were missed."""

missed = []


def report(what, figure, met=None):
    print(f"{'' if met is None else 'ok' if met else 'MISSED':7}{what}: {figure}", flush=True)
    if met is not None and not met:
        missed.append(what)


def skip(what):
    report(what, "skipped: no third-party data; see docs/development.md")
