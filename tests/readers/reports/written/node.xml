<?xml version="1.0" encoding="utf-8"?>
<testsuites>
	<testsuite name="kiln" time="0.003185" disabled="0" errors="0" tests="4" failures="2" skipped="2" hostname="rig">
		<testcase name="heats" time="0.000937" classname="test"/>
		<testcase name="cools" time="0.000505" classname="test" failure="1">
			<failure type="testCodeFailure" message="1">
Error [ERR_TEST_FAILURE]: 1
    at async Promise.all (index 0) {
  code: 'ERR_TEST_FAILURE',
  failureType: 'testCodeFailure',
  cause: 1
}
			</failure>
		</testcase>
		<testcase name="later" time="0.000145" classname="test" failure="1">
			<skipped type="todo" message="true"/>
			<failure type="testCodeFailure" message="1">
[Error [ERR_TEST_FAILURE]: 1] { code: 'ERR_TEST_FAILURE', failureType: 'testCodeFailure', cause: 1 }
			</failure>
		</testcase>
		<testcase name="no" time="0.000116" classname="test">
			<skipped type="skipped" message="true"/>
		</testcase>
	</testsuite>
	<testcase name="vents" time="0.000155" classname="test"/>
	<!-- tests 5 -->
	<!-- suites 1 -->
	<!-- pass 2 -->
	<!-- fail 1 -->
	<!-- cancelled 0 -->
	<!-- skipped 1 -->
	<!-- todo 1 -->
	<!-- duration_ms 113.958109 -->
</testsuites>
