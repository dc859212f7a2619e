<?xml version="1.0" encoding="UTF-8"?>
<!-- A queue takes the call over by Replaces. It sends audio, and then hangs up as a person would. -->
<scenario name="replaced-by-queue">
  {{template "invited"}}
  {{template "talk"}}
  {{template "replace" "queue"}}
  {{template "wait" 5000}}
  <send><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:queue@[local_ip]>;tag=new
    To:[$node]
    Call-ID: new///[call_id]
    CSeq: 2 BYE
    Max-Forwards: 70
    Reason: Q.850;cause=16
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
