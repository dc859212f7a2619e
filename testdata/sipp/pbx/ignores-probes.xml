<?xml version="1.0" encoding="UTF-8"?>
<!-- The PBX rings on, and ignores our probe. Its leg is cancelled only once another desk has the caller. -->
<scenario name="ignores-probes">
  {{template "invited"}}
  {{template "respond" "180 Ringing"}}
  <recv request="OPTIONS"/>
  <recv request="CANCEL"/>
  {{template "reply" "200 OK"}}
</scenario>
