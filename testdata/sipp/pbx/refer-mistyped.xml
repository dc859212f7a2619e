<?xml version="1.0" encoding="UTF-8"?>
<!-- The desk transfers the caller blindly to an address that cannot be read, and hangs up. -->
<scenario name="refer-mistyped">
  {{template "invited"}}
  {{template "talk"}}
  {{template "wait" 3500}}
  <send><![CDATA[
    {{template "request" "REFER"}}
    Refer-To: <2002>
    Content-Length: 0
  ]]></send>
  <recv response="400"/>
  {{template "bye" 16}}
</scenario>
