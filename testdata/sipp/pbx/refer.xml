<?xml version="1.0" encoding="UTF-8"?>
<!-- The desk hands us a blind transfer that fails, and hangs up. -->
<scenario name="refer">
  {{template "invited"}}
  {{template "talk"}}
  <send><![CDATA[
    {{template "request" "REFER"}}
    Refer-To: <{{.Busy}}>
    Content-Length: 0
  ]]></send>
  <recv response="202"/>
  <recv request="NOTIFY"/>
  {{template "reply" "200 OK"}}
  <recv request="NOTIFY"/>
  {{template "reply" "200 OK"}}
  {{template "bye" 16}}
</scenario>
