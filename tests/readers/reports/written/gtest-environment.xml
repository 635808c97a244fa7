<?xml version="1.0" encoding="UTF-8"?>
<testsuites tests="3" failures="0" disabled="1" errors="0" time="0" timestamp="2026-12-21T06:55:05.275" name="AllTests">
  <testsuite name="Kiln" tests="3" failures="0" disabled="1" skipped="2" errors="0" time="0" timestamp="1970-01-01T00:00:00.000">
    <testcase name="Heats" file="a.cc" line="3" status="run" result="skipped" time="0" timestamp="1970-01-01T00:00:00.000" classname="Kiln">
      <skipped message="a.cc:3&#x0A;"><![CDATA[a.cc:3
]]></skipped>
    </testcase>
    <testcase name="DISABLED_Later" file="a.cc" line="10" status="notrun" result="suppressed" time="0" timestamp="1970-01-01T00:00:00.000" classname="Kiln" />
    <testcase name="Skips" file="a.cc" line="11" status="run" result="skipped" time="0" timestamp="1970-01-01T00:00:00.000" classname="Kiln">
      <skipped message="a.cc:11&#x0A;"><![CDATA[a.cc:11
]]></skipped>
    </testcase>
  </testsuite>
  <testsuite name="NonTestSuiteFailure" tests="1" failures="1" disabled="0" skipped="0" errors="0" time="0" timestamp="1970-01-01T00:00:00.000">    <testcase name="" status="run" result="completed" classname="" time="0" timestamp="1970-01-01T00:00:00.000">
      <failure message="a.cc:13&#x0A;Failed&#x0A;no rig" type=""><![CDATA[a.cc:13
Failed
no rig]]></failure>
    </testcase>
  </testsuite>
</testsuites>
