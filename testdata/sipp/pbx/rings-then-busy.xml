<?xml version="1.0" encoding="UTF-8"?>
<!-- The PBX rings before it has looked for a free desk, and finds none. -->
<scenario name="rings-then-busy">
  {{template "invited"}}
  {{template "respond" "180 Ringing"}}
  {{template "wait" 50}}
  {{template "refuse" "486 Busy Here"}}
</scenario>
