<?xml version="1.0" encoding="UTF-8"?>
<!-- The desk answers with A-law, and sends RTP with the payload type of G.729. -->
<scenario name="wrong-codec">
  {{template "invited"}}
  {{template "answer"}}
  <nop><action><exec rtp_stream="person.alaw,-1,18"/></action></nop>
  <label id="listening"/>
  <recv request="OPTIONS" optional="true" next="probed"/>
  <recv request="BYE"/>
  {{template "reply" "200 OK"}}
  <nop next="end"/>
  <label id="probed"/>
  {{template "reply" "200 OK"}}
  <nop next="listening"/>
  <label id="end"/>
</scenario>
