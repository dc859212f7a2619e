<?xml version="1.0" encoding="UTF-8"?>
<!-- An eCall whose MSD is cut short. -->
<scenario name="ng-broken">
  <send retrans="500"><![CDATA[
    INVITE urn:service:sos.ecall.automatic SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:+436770000300@[local_ip]>;tag=[pid]-[call_number]
    To: <urn:service:sos.ecall.automatic>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Max-Forwards: 70
    Contact: <sip:vehicle@[local_ip]:[local_port]>
    Recv-Info: EmergencyCallData.eCall.MSD
    Call-Info: <cid:msd@vehicle.invalid>;purpose=EmergencyCallData.eCall.MSD
    Content-Type: multipart/mixed;boundary=b
    Content-Length: [len]

    --b
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [media_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 8

    --b
    Content-Type: application/EmergencyCallData.eCall.MSD
    Content-ID: <msd@vehicle.invalid>
    Content-Disposition: by-reference

    \x03\x24\x10\x1a\x03\xaa\x92\xd1\xcc\xb4
    --b--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200" rrs="true"><action>
    <ereg regexp="&lt;ack received=&quot;false&quot; ref=&quot;msd@vehicle.invalid&quot;" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="purpose=EmergencyCallData.Control" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    [routes]
    From: <sip:+436770000300@[local_ip]>;tag=[pid]-[call_number]
    To: <urn:service:sos.ecall.automatic>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <recv request="BYE"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <Reference variables="seen"/>
</scenario>
