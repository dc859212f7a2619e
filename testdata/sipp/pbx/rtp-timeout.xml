<?xml version="1.0" encoding="UTF-8"?>
<!-- The desk's phone dies, and the PBX notices. -->
<scenario name="rtp-timeout">
  {{template "invited"}}
  {{template "talk"}}
  {{template "stop RTP"}}
  {{template "wait" 3000}}
  {{template "bye" 44}}
</scenario>
