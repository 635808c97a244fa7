<?xml version="1.0" encoding="UTF-8"?>
<testsuite name="(empty)"
	tests="11"
	failures="2"
	disabled="1"
	skipped="7"
	hostname=""
	time="0"
	timestamp="2026-12-21T07:00:29"
	>
	<testcase name="good" classname="good" time="0.00164008" status="run">
		<system-out></system-out>
	</testcase>
	<testcase name="unbuilt" classname="unbuilt" time="0" status="notrun">
		<skipped message="Unable to find executable"/>
		<system-out>Unable to find executable: no-such-program</system-out>
	</testcase>
	<testcase name="needsfile" classname="needsfile" time="0" status="notrun">
		<skipped message="Required Files Missing"/>
		<system-out>Unable to find required file: no-such-file</system-out>
	</testcase>
	<testcase name="setup" classname="setup" time="0.00145883" status="fail">
		<failure message=""/>
		<system-out></system-out>
	</testcase>
	<testcase name="needsrig" classname="needsrig" time="0" status="notrun">
		<skipped message="Fixture dependency failed"/>
		<system-out>Failed test dependencies: setup</system-out>
	</testcase>
	<testcase name="skipcode" classname="skipcode" time="0.00122748" status="notrun">
		<skipped message="SKIP_RETURN_CODE=1"/>
		<system-out></system-out>
	</testcase>
	<testcase name="skiptext" classname="skiptext" time="0.00162308" status="notrun">
		<skipped message="SKIP_REGULAR_EXPRESSION_MATCHED"/>
		<system-out>later
</system-out>
	</testcase>
	<testcase name="off" classname="off" time="0" status="disabled">
		<system-out>Disabled</system-out>
	</testcase>
	<testcase name="nodir" classname="nodir" time="0" status="notrun">
		<skipped message="Failed to change working directory"/>
		<system-out>Failed to change working directory to /no-such-folder : No such file or directory</system-out>
	</testcase>
	<testcase name="noconfig" classname="noconfig" time="0" status="notrun">
		<skipped message="Missing Configuration"/>
		<system-out>Test not available without configuration.  (Missing "-C &lt;config&gt;"?)</system-out>
	</testcase>
	<testcase name="slow" classname="slow" time="0.202358" status="fail">
		<failure message=""/>
		<system-out></system-out>
	</testcase>
</testsuite>
