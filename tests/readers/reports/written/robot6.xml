<?xml version="1.0" encoding="UTF-8"?>
<robot generator="Robot 7.5.1 (Python 3.11.7 on linux)" generated="20261220 05:25:36.821" rpa="false" schemaversion="4">
<suite id="s1" name="Plant" source="rb">
<suite id="s1-s1" name="Door" source="rb/door.robot">
<test id="s1-s1-t1" name="Opens" line="4">
<kw name="No Operation" library="BuiltIn">
<doc>Does absolutely nothing.</doc>
<status status="PASS" starttime="20261220 05:25:36.853" endtime="20261220 05:25:36.853"/>
</kw>
<status status="PASS" starttime="20261220 05:25:36.852" endtime="20261220 05:25:36.853"/>
</test>
<kw name="Fail" library="BuiltIn" type="TEARDOWN">
<msg timestamp="20261220 05:25:36.854" level="FAIL">stuck</msg>
<arg>stuck</arg>
<doc>Fails the test or task with the given message and optionally alters its tags.</doc>
<status status="FAIL" starttime="20261220 05:25:36.854" endtime="20261220 05:25:36.854">stuck</status>
</kw>
<status status="FAIL" starttime="20261220 05:25:36.851" endtime="20261220 05:25:36.854">Suite teardown failed:
stuck</status>
</suite>
<suite id="s1-s2" name="Gas" source="rb/gas.robot">
<kw name="Fail" library="BuiltIn" type="SETUP">
<msg timestamp="20261220 05:25:36.856" level="FAIL">no gas</msg>
<arg>no gas</arg>
<doc>Fails the test or task with the given message and optionally alters its tags.</doc>
<status status="FAIL" starttime="20261220 05:25:36.856" endtime="20261220 05:25:36.856"/>
</kw>
<test id="s1-s2-t1" name="A" line="4">
<status status="FAIL" starttime="20261220 05:25:36.856" endtime="20261220 05:25:36.856">Parent suite setup failed:
no gas</status>
</test>
<test id="s1-s2-t2" name="B" line="6">
<status status="FAIL" starttime="20261220 05:25:36.856" endtime="20261220 05:25:36.857">Parent suite setup failed:
no gas</status>
</test>
<test id="s1-s2-t3" name="C" line="8">
<status status="FAIL" starttime="20261220 05:25:36.857" endtime="20261220 05:25:36.857">Parent suite setup failed:
no gas</status>
</test>
<status status="FAIL" starttime="20261220 05:25:36.855" endtime="20261220 05:25:36.857">Suite setup failed:
no gas</status>
</suite>
<suite id="s1-s3" name="Kiln" source="rb/kiln.robot">
<test id="s1-s3-t1" name="Heats" line="2">
<kw name="Sleep" library="BuiltIn">
<msg timestamp="20261220 05:25:36.869" level="INFO">Slept 10 milliseconds.</msg>
<arg>0.01</arg>
<doc>Pauses execution for the given time.</doc>
<status status="PASS" starttime="20261220 05:25:36.858" endtime="20261220 05:25:36.869"/>
</kw>
<status status="PASS" starttime="20261220 05:25:36.858" endtime="20261220 05:25:36.869"/>
</test>
<test id="s1-s3-t2" name="Cools" line="4">
<kw name="Fail" library="BuiltIn">
<msg timestamp="20261220 05:25:36.870" level="FAIL">hot</msg>
<arg>hot</arg>
<doc>Fails the test or task with the given message and optionally alters its tags.</doc>
<status status="FAIL" starttime="20261220 05:25:36.870" endtime="20261220 05:25:36.870"/>
</kw>
<status status="FAIL" starttime="20261220 05:25:36.869" endtime="20261220 05:25:36.871">hot</status>
</test>
<test id="s1-s3-t3" name="Vents" line="6">
<kw name="Skip" library="BuiltIn">
<msg timestamp="20261220 05:25:36.871" level="SKIP">later</msg>
<arg>later</arg>
<doc>Stops the current test or task and sets its status to SKIP.</doc>
<status status="SKIP" starttime="20261220 05:25:36.871" endtime="20261220 05:25:36.871"/>
</kw>
<status status="SKIP" starttime="20261220 05:25:36.871" endtime="20261220 05:25:36.872">later</status>
</test>
<status status="FAIL" starttime="20261220 05:25:36.857" endtime="20261220 05:25:36.872"/>
</suite>
<status status="FAIL" starttime="20261220 05:25:36.822" endtime="20261220 05:25:36.872"/>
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
