<?xml version="1.0" encoding="UTF-8"?>
<testsuites tests="5" failures="0" disabled="1" errors="0" time="0" timestamp="2026-12-21T07:00:29.687" name="AllTests">
  <testsuite name="Kiln" tests="3" failures="0" disabled="1" skipped="1" errors="0" time="0" timestamp="2026-12-21T07:00:29.687">
    <testcase name="Heats" file="a.cc" line="3" status="run" result="completed" time="0" timestamp="2026-12-21T07:00:29.687" classname="Kiln" />
    <testcase name="DISABLED_Later" file="a.cc" line="10" status="notrun" result="suppressed" time="0" timestamp="1970-01-01T00:00:00.000" classname="Kiln" />
    <testcase name="Skips" file="a.cc" line="11" status="run" result="skipped" time="0" timestamp="2026-12-21T07:00:29.687" classname="Kiln">
      <skipped message="a.cc:11&#x0A;"><![CDATA[a.cc:11
]]></skipped>
    </testcase>
  </testsuite>
  <testsuite name="Gas" tests="2" failures="0" disabled="0" skipped="2" errors="0" time="0" timestamp="2026-12-21T07:00:29.687">
    <testcase name="Lights" file="a.cc" line="6" status="run" result="skipped" time="0" timestamp="1970-01-01T00:00:00.000" classname="Gas">
      <skipped message="a.cc:6&#x0A;"><![CDATA[a.cc:6
]]></skipped>
    </testcase>
    <testcase name="Burns" file="a.cc" line="7" status="run" result="skipped" time="0" timestamp="1970-01-01T00:00:00.000" classname="Gas">
      <skipped message="a.cc:7&#x0A;"><![CDATA[a.cc:7
]]></skipped>
    </testcase>
  </testsuite>
</testsuites>
