<?xml version="1.0" encoding="UTF-8"?>
<!-- A queue that has answered times out. -->
<scenario name="answered-queue-timeout">
  {{template "invited"}}
  {{template "answer"}}
  {{template "play" "music"}}
  {{template "wait" 3000}}
  {{template "bye" 0}}
</scenario>
