<?xml version="1.0" encoding="UTF-8"?>
<!-- The PBX is stopped at once. It sends cause 16, like a person, but before anyone has talked. -->
<scenario name="stopped">
  {{template "invited"}}
  {{template "answer"}}
  {{template "bye" 16}}
</scenario>
