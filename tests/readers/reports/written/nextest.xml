<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="nextest-run" tests="9" skipped="0" failures="1" errors="0" uuid="f73ce26b-38be-4d1a-a8c9-3d5ce42e0116" timestamp="2026-12-21T07:00:29.371+00:00" time="0.040">
    <testsuite name="kiln@stress-0" tests="2" skipped="0" errors="0" failures="0">
        <testcase name="heats" classname="kiln" timestamp="2026-12-21T07:00:29.371+00:00" time="0.009"/>
        <testcase name="cools" classname="kiln" timestamp="2026-12-21T07:00:29.371+00:00" time="0.009"/>
    </testsuite>
    <testsuite name="kiln::door@stress-0" tests="1" skipped="0" errors="0" failures="0">
        <testcase name="heats" classname="kiln::door" timestamp="2026-12-21T07:00:29.380+00:00" time="0.005"/>
    </testsuite>
    <testsuite name="kiln@stress-1" tests="2" skipped="0" errors="0" failures="1">
        <testcase name="heats" classname="kiln" timestamp="2026-12-21T07:00:29.386+00:00" time="0.006"/>
        <testcase name="cools" classname="kiln" timestamp="2026-12-21T07:00:29.386+00:00" time="0.006">
            <failure message="thread &apos;cools&apos; (29028) panicked at src/lib.rs:2:22" type="test failure with exit code 101">thread &apos;cools&apos; (29028) panicked at src/lib.rs:2:22:
assertion failed: std::env::var(&quot;NEXTEST_STRESS_CURRENT&quot;).unwrap() != &quot;1&quot;
note: run with `RUST_BACKTRACE=1` environment variable to display a backtrace</failure>
        </testcase>
    </testsuite>
    <testsuite name="kiln::door@stress-1" tests="1" skipped="0" errors="0" failures="0">
        <testcase name="heats" classname="kiln::door" timestamp="2026-12-21T07:00:29.392+00:00" time="0.006"/>
    </testsuite>
    <testsuite name="kiln@stress-2" tests="2" skipped="0" errors="0" failures="0">
        <testcase name="heats" classname="kiln" timestamp="2026-12-21T07:00:29.398+00:00" time="0.007"/>
        <testcase name="cools" classname="kiln" timestamp="2026-12-21T07:00:29.398+00:00" time="0.010"/>
    </testsuite>
    <testsuite name="kiln::door@stress-2" tests="1" skipped="0" errors="0" failures="0">
        <testcase name="heats" classname="kiln::door" timestamp="2026-12-21T07:00:29.405+00:00" time="0.005"/>
    </testsuite>
</testsuites>
