<?xml version="1.0" encoding="UTF-8"?>
<!-- A queue that has not answered times out, or the PBX is stopped while it rings. -->
<scenario name="queue-timeout">
  {{template "invited"}}
  {{template "respond" "180 Ringing"}}
  {{template "wait" 1000}}
  {{template "refuse" "603 Decline\n    Reason: Q.850;cause=0"}}
</scenario>
