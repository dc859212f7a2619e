<?xml version="1.0" encoding="UTF-8"?>
<!-- A colleague takes the call over by Replaces while our probe is out, and that probe then gets 481. -->
<scenario name="replaces">
  {{template "invited"}}
  {{template "talk"}}
  {{template "stop RTP"}}
  <recv request="OPTIONS"><action>
    <ereg regexp=".*" search_in="hdr" header="Via:" assign_to="via"/>
    <ereg regexp=".*" search_in="hdr" header="CSeq:" assign_to="sequence"/>
  </action></recv>
  {{template "replace" "colleague"}}
  <send><![CDATA[
    SIP/2.0 481 Call/Transaction Does Not Exist
    Via:[$via]
    From:[$caller]
    To:[$us];tag=[pid]-[call_number]
    Call-ID: [call_id]
    CSeq:[$sequence]
    Content-Length: 0
  ]]></send>
  {{template "wait" 500}}
  {{template "resume RTP"}}
  {{template "released"}}
</scenario>
