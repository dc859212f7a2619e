<?xml version="1.0" encoding="UTF-8"?>
<!-- The desk transfers the call within the PBX to one that is busy. A cause that sticks to a normal hang-up looks the same. -->
<scenario name="transfer-busy">
  {{template "invited"}}
  {{template "talk"}}
  {{template "play" "music"}}
  {{template "wait" 1000}}
  {{template "bye" 17}}
</scenario>
