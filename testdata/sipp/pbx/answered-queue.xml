<?xml version="1.0" encoding="UTF-8"?>
<!-- A queue that has answered finds a person, who presses a key. -->
<scenario name="answered-queue">
  {{template "invited"}}
  {{template "answer"}}
  {{template "play" "music"}}
  <!-- The key comes halfway between the first ring timeout and the second. -->
  {{template "wait" 6000}}
  {{template "play" "person"}}
  <send><![CDATA[
    {{template "request" "INFO"}}
    Content-Type: application/dtmf-relay
    Content-Length: [len]
  
    Signal=1
  ]]></send>
  <recv response="200"/>
  {{template "released"}}
</scenario>
