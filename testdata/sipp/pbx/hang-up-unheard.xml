<?xml version="1.0" encoding="UTF-8"?>
<!-- The desk hangs up, and the caller has heard less than a second of it. -->
<scenario name="hang-up-unheard">
  {{template "invited"}}
  {{template "pick up"}}
  {{template "wait" 300}}
  {{template "stop RTP"}}
  {{template "wait" 2500}}
  {{template "bye" 16}}
</scenario>
