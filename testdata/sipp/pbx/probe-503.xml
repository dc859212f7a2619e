<?xml version="1.0" encoding="UTF-8"?>
<!-- The PBX dies behind a proxy, which answers the probe. -->
<scenario name="probe-503">
  {{template "invited"}}
  {{template "talk"}}
  {{template "stop RTP"}}
  {{template "probed" "503 Service Unavailable"}}
  {{template "released"}}
</scenario>
