<?xml version="1.0" encoding="UTF-8"?>
<!-- The PBX answers, and finds that it cannot connect the desk. -->
<scenario name="no-bearer">
  {{template "invited"}}
  {{template "answer"}}
  {{template "bye" 58}}
</scenario>
