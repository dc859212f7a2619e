<?xml version="1.0" encoding="UTF-8"?>
<!-- The PBX is killed. -->
<scenario name="killed">
  {{template "invited"}}
  {{template "talk"}}
</scenario>
