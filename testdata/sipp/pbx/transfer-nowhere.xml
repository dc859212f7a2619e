<?xml version="1.0" encoding="UTF-8"?>
<!-- The desk transfers the call within the PBX to a number that has no phone. -->
<scenario name="transfer-nowhere">
  {{template "invited"}}
  {{template "talk"}}
  {{template "stop RTP"}}
  {{template "wait" 2000}}
  {{template "bye" 3}}
</scenario>
