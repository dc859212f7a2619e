<?xml version="1.0" encoding="UTF-8"?>
<!-- The PBX wants a long session interval. -->
<scenario name="session-interval">
  {{template "invited"}}
  {{template "refuse" "422 Session Interval Too Small\n    Min-SE: 3600"}}
  <recv request="INVITE" rrs="true"><action>
    <ereg regexp="Session-Expires: 3600" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>
  {{template "pick up"}}
  {{template "released"}}
</scenario>
