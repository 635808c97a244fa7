<?xml version="1.0" encoding="UTF-8"?>
<testsuites tests="1" failures="0" disabled="0" errors="0" time="0" timestamp="2026-12-21T06:55:05.268" name="AllTests">
  <testsuite name="Flaky" tests="1" failures="0" disabled="0" skipped="0" errors="0" time="0" timestamp="2026-12-21T06:55:05.268">
    <testcase name="FailsFirst" file="a.cc" line="4" status="run" result="completed" time="0" timestamp="2026-12-21T06:55:05.268" classname="Flaky" />
  </testsuite>
</testsuites>
