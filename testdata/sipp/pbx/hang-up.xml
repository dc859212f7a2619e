<?xml version="1.0" encoding="UTF-8"?>
<!-- The desk hangs up while a vehicle's acknowledgements may still be playing. -->
<scenario name="hang-up">
  {{template "invited"}}
  {{template "talk"}}
  {{template "bye" 16}}
</scenario>
