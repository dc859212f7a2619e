<?xml version="1.0" encoding="UTF-8"?>
<!-- A queue says 182, and finds a person after the ring timeout. A CANCEL would fail the scenario. -->
<scenario name="queued">
  {{template "invited"}}
  {{template "respond" "182 Queued"}}
  {{template "wait" 3000}}
  {{template "pick up"}}
  {{template "released"}}
</scenario>
