<?xml version="1.0" encoding="UTF-8"?>
<!-- An operator who must be given the position and the VIN, and who hangs up. -->
<scenario name="operator">
  <recv request="INVITE" rrs="true"><action>
    <ereg regexp="From: &quot;eCall [a-z]+&quot; &lt;sip:.436770000300@" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="X-eCall-Id: [a-z0-9]+" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="X-eCall-VIN: WM9TESTCALL[0-9]{6}" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="X-eCall-Position: 48.2082,16.3738" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp=".*" search_in="hdr" header="From:" assign_to="caller"/>
    <ereg regexp=".*" search_in="hdr" header="To:" assign_to="us"/>
  </action></recv>
  <send><![CDATA[
    SIP/2.0 180 Ringing
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:operator@[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [media_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 8
  ]]></send>
  <recv request="ACK"/>
  <nop><action><exec rtp_stream="person.alaw,-1,8"/></action></nop>
  <!-- A BYE ends the call only if the caller has heard this leg for a second, after any modem. -->
  <pause milliseconds="7500"/>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From:[$us];tag=[pid]-[call_number]
    To:[$caller]
    Call-ID: [call_id]
    CSeq: 2 BYE
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
  <Reference variables="seen"/>
</scenario>
