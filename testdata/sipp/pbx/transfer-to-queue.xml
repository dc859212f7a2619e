<?xml version="1.0" encoding="UTF-8"?>
<!-- The desk transfers the caller to a queue that answers by itself, and times out. The desk keeps the caller. -->
<scenario name="transfer-to-queue">
  {{template "invited"}}
  {{template "talk"}}
  <send><![CDATA[
    {{template "request" "REFER"}}
    Refer-To: <{{.Queue}}>
    Content-Length: 0
  ]]></send>
  <recv response="202"/>
  <recv request="NOTIFY"/>
  {{template "reply" "200 OK"}}
  <recv request="NOTIFY"><action>
    <ereg regexp="SIP/2.0 503" search_in="body" check_it="true" assign_to="seen"/>
  </action></recv>
  {{template "reply" "200 OK"}}
  {{template "released"}}
</scenario>
