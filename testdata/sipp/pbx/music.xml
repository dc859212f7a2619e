<?xml version="1.0" encoding="UTF-8"?>
<!-- A queue plays music before the answer, which comes from a desk after the ring timeout. -->
<scenario name="music">
  {{template "invited"}}
  {{template "progress"}}
  {{template "play" "music"}}
  {{template "wait" 6000}}
  {{template "answer"}}
  {{template "play" "person"}}
  {{template "released"}}
</scenario>
