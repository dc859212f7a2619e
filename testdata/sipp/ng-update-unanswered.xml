<?xml version="1.0" encoding="UTF-8"?>
<!-- A vehicle that takes a request and sends nothing. -->
<scenario name="ng-update-unanswered">
  <send retrans="500"><![CDATA[
    INVITE urn:service:sos.ecall SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:+436770000300@[local_ip]>;tag=[pid]-[call_number]
    To: <urn:service:sos.ecall>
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

    \x03\x24\x10\x1a\x03\xaa\x92\xd1\xcc\xb4\x61\x4a\x28\x08\x41\x88\x28\xc8\x9b\x4b\xb4\xe8\x5c\x52\xc1\x3e\x84\x1c\x1b\x84\x81\x6c\x08\xfa\xc0\xef\xa8\x18
    --b--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200" rrs="true"><action>
    <ereg regexp="&lt;ack received=&quot;true&quot; ref=&quot;msd@vehicle.invalid&quot;" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="purpose=EmergencyCallData.Control" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    [routes]
    From: <sip:+436770000300@[local_ip]>;tag=[pid]-[call_number]
    To: <urn:service:sos.ecall>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <recv request="INFO"><action>
    <ereg regexp="&lt;request action=&quot;send-data&quot; datatype=&quot;eCall.MSD&quot;" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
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
