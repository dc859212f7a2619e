<?xml version="1.0" encoding="UTF-8"?>
<!-- The desk hangs up, after any acknowledgements have played and the caller has heard it. -->
<scenario name="hang-up">
  {{template "invited"}}
  {{template "pick up"}}
  {{template "wait" 7500}}
  {{template "bye" 16}}
</scenario>
