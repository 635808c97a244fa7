<testsuites id="" name="" tests="2" failures="0" skipped="0" errors="0" time="2.0546260000000003">
<testsuite name="kiln.spec.js" timestamp="2026-12-21T07:00:25.418Z" hostname="" tests="2" failures="0" skipped="0" time="0.008" errors="0">
<testcase name="heats" classname="kiln.spec.js" time="0.002">
</testcase>
<testcase name="cools" classname="kiln.spec.js" time="0.003">
<flakyError message="&apos;hot&apos;" type="Error" time="0.001">
<stackTrace>
<![CDATA['hot']]>
</stackTrace>
</flakyError>
<flakyError message="&apos;hot&apos;" type="Error" time="0.002">
<stackTrace>
<![CDATA['hot']]>
</stackTrace>
</flakyError>
</testcase>
</testsuite>
</testsuites>