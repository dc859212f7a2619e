<?xml version="1.0" encoding="UTF-8"?>
<!-- The desk's phone dies, and the PBX goes on answering probes for it. -->
<scenario name="dead-phone">
  {{template "invited"}}
  {{template "talk"}}
  {{template "stop RTP"}}
  {{template "probed" "200 OK"}}
  {{template "probed" "200 OK"}}
  {{template "released"}}
</scenario>
