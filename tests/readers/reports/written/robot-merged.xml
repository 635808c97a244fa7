<?xml version="1.0" encoding="UTF-8"?>
<robot generator="Rebot 7.5.1 (Python 3.11.7 on linux)" generated="2026-12-20T05:25:37.715917" rpa="false" schemaversion="5">
<suite id="s1" name="Plant" source="rb">
<suite id="s1-s1" name="Door" source="rb/door.robot">
<test id="s1-s1-t1" name="Opens" line="4">
<kw name="No Operation" owner="BuiltIn">
<doc>Does absolutely nothing.</doc>
<status status="PASS" start="2026-12-20T05:25:36.339714" elapsed="0.000463"/>
</kw>
<status status="FAIL" start="2026-12-20T05:25:36.338631" elapsed="0.001716">Parent suite teardown failed:
stuck</status>
</test>
<kw name="Fail" owner="BuiltIn" type="TEARDOWN">
<msg time="2026-12-20T05:25:36.341345" level="FAIL">stuck</msg>
<arg>stuck</arg>
<doc>Fails the test or task with the given message and optionally alters its tags.</doc>
<status status="FAIL" start="2026-12-20T05:25:36.340816" elapsed="0.000907">stuck</status>
</kw>
<status status="FAIL" start="2026-12-20T05:25:36.333284" elapsed="0.008537">Suite teardown failed:
stuck</status>
</suite>
<suite id="s1-s2" name="Gas" source="rb/gas.robot">
<kw name="Fail" owner="BuiltIn" type="SETUP">
<msg time="2026-12-20T05:25:36.348439" level="FAIL">no gas</msg>
<arg>no gas</arg>
<doc>Fails the test or task with the given message and optionally alters its tags.</doc>
<status status="FAIL" start="2026-12-20T05:25:36.347959" elapsed="0.000600">no gas</status>
</kw>
<test id="s1-s2-t1" name="A" line="4">
<status status="FAIL" start="2026-12-20T05:25:36.348681" elapsed="0.000391">Parent suite setup failed:
no gas</status>
</test>
<test id="s1-s2-t2" name="B" line="6">
<status status="FAIL" start="2026-12-20T05:25:36.349186" elapsed="0.000190">Parent suite setup failed:
no gas</status>
</test>
<test id="s1-s2-t3" name="C" line="8">
<status status="FAIL" start="2026-12-20T05:25:36.349456" elapsed="0.000151">Parent suite setup failed:
no gas</status>
</test>
<status status="FAIL" start="2026-12-20T05:25:36.342134" elapsed="0.007660">Suite setup failed:
no gas</status>
</suite>
<suite id="s1-s3" name="Kiln" source="rb/kiln.robot">
<test id="s1-s3-t1" name="Heats" line="2">
<kw name="Sleep" owner="BuiltIn">
<msg time="2026-12-20T05:25:36.369332" level="INFO">Slept 10 milliseconds.</msg>
<arg>0.01</arg>
<doc>Pauses execution for the given time.</doc>
<status status="PASS" start="2026-12-20T05:25:36.356294" elapsed="0.013276"/>
</kw>
<status status="PASS" start="2026-12-20T05:25:36.355882" elapsed="0.013945"/>
</test>
<test id="s1-s3-t2" name="Cools" line="4">
<kw name="Fail" owner="BuiltIn">
<msg time="2026-12-20T05:25:37.326963" level="FAIL">hot</msg>
<arg>hot</arg>
<doc>Fails the test or task with the given message and optionally alters its tags.</doc>
<status status="FAIL" start="2026-12-20T05:25:37.326424" elapsed="0.000714">hot</status>
</kw>
<status status="FAIL" start="2026-12-20T05:25:37.321751" elapsed="0.005730">*HTML* &lt;span class="merge"&gt;Test has been re-executed and results merged.&lt;/span&gt;&lt;hr&gt;&lt;span class="new-status"&gt;New status:&lt;/span&gt; &lt;span class="fail"&gt;FAIL&lt;/span&gt;&lt;br&gt;&lt;span class="new-message"&gt;New message:&lt;/span&gt; hot&lt;br&gt;&lt;hr&gt;&lt;span class="old-status"&gt;Old status:&lt;/span&gt; &lt;span class="fail"&gt;FAIL&lt;/span&gt;&lt;br&gt;&lt;span class="old-message"&gt;Old message:&lt;/span&gt; hot&lt;br&gt;</status>
</test>
<test id="s1-s3-t3" name="Vents" line="6">
<kw name="Skip" owner="BuiltIn">
<msg time="2026-12-20T05:25:36.372246" level="SKIP">later</msg>
<arg>later</arg>
<doc>Stops the current test or task and sets its status to SKIP.</doc>
<status status="SKIP" start="2026-12-20T05:25:36.371865" elapsed="0.000461">later</status>
</kw>
<status status="SKIP" start="2026-12-20T05:25:36.371554" elapsed="0.000905">later</status>
</test>
<status status="FAIL" elapsed="0.020580"/>
</suite>
<status status="FAIL" elapsed="0.036777"/>
</suite>
<statistics>
<total>
<stat pass="1" fail="5" skip="1">All Tests</stat>
</total>
<tag>
</tag>
<suite>
<stat name="Plant" id="s1" pass="1" fail="5" skip="1">Plant</stat>
<stat name="Door" id="s1-s1" pass="0" fail="1" skip="0">Plant.Door</stat>
<stat name="Gas" id="s1-s2" pass="0" fail="3" skip="0">Plant.Gas</stat>
<stat name="Kiln" id="s1-s3" pass="1" fail="1" skip="1">Plant.Kiln</stat>
</suite>
</statistics>
<errors>
</errors>
</robot>
