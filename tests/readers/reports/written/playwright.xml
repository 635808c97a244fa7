<testsuites id="" name="" tests="2" failures="0" skipped="0" errors="0" time="1.852234">
<testsuite name="kiln.spec.js" timestamp="2026-12-21T07:00:22.621Z" hostname="" tests="2" failures="0" skipped="0" time="0.008" errors="0">
<testcase name="heats" classname="kiln.spec.js" time="0.002">
</testcase>
<testcase name="cools" classname="kiln.spec.js" time="0.006">
</testcase>
</testsuite>
</testsuites>