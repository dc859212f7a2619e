<?xml version="1.0" encoding="UTF-8"?>
<!-- The PBX rings, and restarts. The new process knows neither our probe's dialog nor the INVITE. -->
<scenario name="restarted">
  {{template "invited"}}
  {{template "respond" "180 Ringing"}}
  {{template "probed" "481 Call/Transaction Does Not Exist"}}
  <recv request="CANCEL"/>
  {{template "reply" "481 Call/Transaction Does Not Exist"}}
</scenario>
