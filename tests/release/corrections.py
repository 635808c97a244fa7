"""Recorded results that have changed since, each with its reason and its new value. Nothing else may differ."""

from tests.release.correcting import FILED, Correction

_LIFETIME = "the MTBF now of a component that has collapsed is the recent one, and not the lifetime average"
_HINT = "hints and examples lead with require_mtbf"
_NO_PLAN = ["counted and fitted only; give it a plan (--require-mtbf) to get a verdict"]
_BURSTS = "it names the assumption that failures come in no bursts"
_DS1 = "the demo gives ds1 a require_mtbf, which stakes by scheme 2, and that accepts sooner"
_DS3 = "the demo gives ds3 a require_mtbf and no rule, so the optimal table judges it, and not Wald's test"
_PLACED = "a failure lies where it happened, and not where it was entered"
_SUPERSEDED = "the upgrade supersedes the three misplaced verdicts, with a decision and an alert for each"
_WITHHELD = "an accept that a later decision has replaced is not sent, and so no longer waits"
_CONTRADICTED = "an accept that the totals contradict says so"
_OUT_OF_STEP = "one test finds readings that are out of step, and its text names one"
_AMEND = "an event is now corrected by amending it"
_RENAME = "lookalikes are now merged by renaming"
_EVERY_REFUSAL = "every refused failure is set aside, and not only a component's latest"
_READING = "how a file was read is said in a few lines, the deciding choice first"
_FIRST_REPORT = "a comparison counts the failures of a source's first report, or a crash loop would hide them all"
_REQUIRED = "a reject speaks first of the requirement"
_LEFT_OUT = "the note on exposure that was not compared is in plainer words"
_OFFER = "its comments offer to allow for bursts, and show a requirement as a reliability"

CORRECTIONS = [
    *(
        Correction(case, path, _REQUIRED, FILED)
        for case, path in (
            ("1.?/files/demo", "json/2:ds3/decision/reason"),
            ("1.1/files/replay per report", "json/*/decision/reason"),
            ("1.1/routes/decisions", "json/*/reason"),
            ("1.1/routes/pair", "json/decisions/*/reason"),
            ("1.1/routes/stop", "json/*/reason"),
            ("1.1/routes/stream", "events/*/reason"),
            ("1.1/writing/bisect bad", "json/decision/reason"),
            ("1.1/writing/ingest stream", "json/*/reason"),
            ("1.1/writing/soak fail on", "json/decision/reason"),
        )
    ),
    *(
        Correction(f"1.1/{case}", "json/notes", _LEFT_OUT, FILED)
        for case in (
            *("files/compare", "writing/compare waits"),
            *("routes/compare", "routes/compare better", "routes/compare by url"),
        )
    ),
    Correction("1.?/files/init", "file", _OFFER, FILED),
    Correction("1.1/stored-*/compare", "json/*", _FIRST_REPORT, FILED),
    *(
        Correction(case, "stderr", _READING, FILED)
        for case in (
            *(f"1.0/files/replay {name}" for name in ("trace", "many", "hindsight", "tracker")),
            *("1.0/files/fit", "1.0/files/fit counts", "1.0/files/plan from"),
            *("1.0/writing/ingest dry run", "1.0/writing/ingest"),
            *("1.1/files/replay labels", "1.1/files/replay fleet", "1.1/files/fit", "1.1/files/fit fleet"),
            *("1.1/keeping/ingest rows again", "1.1/keeping/ingest rows-fleet again"),
        )
    ),
    Correction("1.1/pytest/verdicts", "verdicts", "the summary lists rejects first", FILED),
    Correction("1.0/python/api", "replay conflict/raises/*", _AMEND, FILED),
    Correction("1.0/writing/record conflict", "stderr", _AMEND, FILED),
    Correction("1.0/routes/conflict", "json/error", _AMEND, FILED),
    Correction("1.0/stored-*/conflict", "json/error", _AMEND, FILED),
    Correction("1.1/token/client", "conflict/raises/text", _AMEND, FILED),
    Correction("1.1/writing/dismiss", "json/0/source", _EVERY_REFUSAL, FILED),
    Correction("1.1/routes/set aside*", "json/0/source", _EVERY_REFUSAL, FILED),
    Correction("1.1/routes/similar name", "json/warnings/0", _RENAME, FILED),
    Correction("1.1/routes/gate in doubt", "json/doubts/0/text", _RENAME, FILED),
    Correction("1.1/routes/gate for a reject", "json/doubts/2/text", _RENAME, FILED),
    Correction("1.0/python/api", "replay no plan/returns/0:api/notes", _HINT, _NO_PLAN),
    Correction("1.0/files/replay tracker", "json/0:jira/notes", _HINT, _NO_PLAN),
    Correction("1.0/stored-*/status", "json/*:no-plan/notes", _HINT, _NO_PLAN),
    Correction("1.0/files/init", "stderr", _HINT, ["wrote new.toml; set require_mtbf in it, then run `sprtmon serve`"]),
    Correction("1.0/files/demo", "json/0:ds1/plan/scheme", _DS1, 2),
    Correction("1.0/files/demo", "json/0:ds1/decision/t", _DS1, 523.8181428),
    Correction("1.0/files/demo", "json/0:ds1/decision/failures", _DS1, 24),
    Correction(
        "1.0/files/demo",
        "json/0:ds1/decision/reason",
        _DS1,
        "accepted at 523.8 h after 24 failures: MTBF is above 20 h (10% risk)",
    ),
    Correction("1.0/files/demo", "json/2:ds3/rule", _DS3, "optimal"),
    Correction("1.0/files/demo", "json/2:ds3/plan/rule", _DS3, "optimal"),
    Correction(
        "1.0/files/fit",
        "json/0:times/conclusion",
        "frechet is one more model that the best cannot be told from, and those models disagree on the MTBF",
        FILED,
    ),
    Correction("1.0/files/plan wald", "json/description", _BURSTS, FILED),
    Correction("1.0/files/plan from", "json/description", _BURSTS, FILED),
    Correction("1.0/files/replay junit", "stderr", "the reading says what a run is", FILED),
    Correction(
        "1.0/help/help void",
        "arguments/2",
        "void takes several ids, or none beside --mode or --source",
        {"name": "ID...", "required": False},
    ),
    Correction(
        "1.0/routes/metrics",
        "metrics/sprtmon_set_aside/samples",
        "each failure that was refused over HTTP is set aside too",
        {"": 4.0},
    ),
    Correction("1.0/stored-*/status", "json/*:collapsed/mtbf", _LIFETIME, 0.05),
    Correction("1.0/stored-*/history collapsed", "*/mtbf", _LIFETIME, FILED),
    Correction("1.1/python/api", "replay fleet/returns/0:a/doubts/0/text", _OUT_OF_STEP, FILED),
    Correction("1.1/files/replay strict", "json/0:api/doubts", _CONTRADICTED, FILED),
    *(
        Correction(f"1.1/{case}", path, why, FILED)
        for case in ("stored-*/status", "import/replay", "import/status")
        for path, why in (
            ("json/*:misplaced-*/*", _PLACED),
            ("json/*:regressed-warned/doubts", _CONTRADICTED),
            ("json/*:worsening/doubts", _CONTRADICTED),
            ("json/*:[Tt]win/doubts/0/text", _RENAME),
            ("json/*:unconfirmed-meter/doubts/0/text", _OUT_OF_STEP),
        )
    ),
    Correction("1.1/import/ingest", "json", f"{_PLACED}; {_REQUIRED}", FILED),
    Correction("1.1/import/ingest", "stderr", _OUT_OF_STEP, FILED),
    Correction("1.1/stored-*/history misplaced-*", "", _PLACED, FILED),
    Correction("1.1/stored-*/history meters-dated", "2/t", _PLACED, 60.0),
    Correction("1.1/stored-*/history meters-dated", "2/mtbf", _PLACED, 60.0),
    Correction("1.1/stored-*/gate misplaced-*", "", _PLACED, FILED),
    Correction("1.1/stored-*/decisions", "json", _SUPERSEDED, FILED),
    Correction("1.1/stored-*/alerts", "json", _SUPERSEDED, FILED),
    Correction("1.1/stored-*/further events", "json/decisions/*/id", _SUPERSEDED, FILED),
    Correction("1.1/stored-*/void", "json/*/id", _SUPERSEDED, 43),
    Correction("1.1/stored-*/statuses after", "json/*/decision/id", _SUPERSEDED, FILED),
    Correction("1.1/keeping/alerts retry", "json", f"{_SUPERSEDED}; {_WITHHELD}", {"queued": 13, "undelivered": 10}),
    Correction("1.0/keeping/alerts retry", "json/undelivered", _WITHHELD, 17),
    Correction("1.0/stored-*/void", "json/status/undelivered", _WITHHELD, 2),
    Correction("1.0/stored-*/void", "json/status/notes", _WITHHELD, FILED),
]
