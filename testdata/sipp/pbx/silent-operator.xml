<?xml version="1.0" encoding="UTF-8"?>
<!-- The PBX answers no probes, and its operator listens for a while without sending RTP. -->
<scenario name="silent-operator">
  {{template "invited"}}
  {{template "talk"}}
  {{template "stop RTP"}}
  <recv request="OPTIONS"/>
  <!-- The second probe comes only after the first has failed. -->
  <recv request="OPTIONS"/>
  {{template "resume RTP"}}
  {{template "released"}}
</scenario>
