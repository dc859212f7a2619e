<?xml version="1.0" encoding="UTF-8"?>
<!-- Another centre queues the call, and plays music before the answer, until we cancel. The steps are in ../pbx/steps.tmpl. -->
<scenario name="cancelled">
  {{template "invited"}}
  {{template "respond" "182 Queued"}}
  {{template "progress"}}
  {{template "play" "music"}}
  <recv request="CANCEL"/>
  {{template "reply" "200 OK"}}
  <send><![CDATA[
    SIP/2.0 487 Request Terminated
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    CSeq: [last_cseq_number] INVITE
    Content-Length: 0
  ]]></send>
  <recv request="ACK"/>
</scenario>
