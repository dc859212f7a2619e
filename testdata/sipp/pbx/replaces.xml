<?xml version="1.0" encoding="UTF-8"?>
<!-- A colleague takes the call over by Replaces while our probe is out, and that probe then gets 481.
     SIPp takes a Call-ID that ends in ///ID for a part of the call ID. -->
<scenario name="replaces">
  {{template "invited"}}
  {{template "talk"}}
  {{template "stop RTP"}}
  <recv request="OPTIONS"><action>
    <ereg regexp=".*" search_in="hdr" header="Via:" assign_to="via"/>
    <ereg regexp=".*" search_in="hdr" header="CSeq:" assign_to="sequence"/>
    <ereg regexp="tag=([a-z0-9]+)" search_in="hdr" header="From:" assign_to="seen,tag"/>
  </action></recv>
  <send retrans="500"><![CDATA[
    INVITE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:colleague@[local_ip]>;tag=colleague
    To: <[next_url]>
    Call-ID: colleague///[call_id]
    CSeq: 1 INVITE
    Max-Forwards: 70
    Replaces: [call_id];to-tag=[$tag];from-tag=[pid]-[call_number]
    {{template "sdp"}}
  ]]></send>
  <!-- Our 200 and our BYE of the old dialog come in either order. -->
  <recv request="BYE" optional="true" next="bye-first"/>
  {{template "colleague is answered"}}
  {{template "released"}}
  <nop next="replaced"/>
  <label id="bye-first"/>
  {{template "reply" "200 OK"}}
  {{template "colleague is answered"}}
  <label id="replaced"/>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:colleague@[local_ip]>;tag=colleague
    To:[$node]
    Call-ID: colleague///[call_id]
    CSeq: 1 ACK
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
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
{{define "colleague is answered"}}
  <recv response="200"><action><ereg regexp=".*" search_in="hdr" header="To:" assign_to="node"/></action></recv>
{{end}}
