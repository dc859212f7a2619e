<?xml version="1.0" encoding="UTF-8"?>
<!-- The desk's calls are forwarded to another. -->
<scenario name="forwarded">
  {{template "invited"}}
  {{template "refuse" (printf "302 Moved Temporarily\n    Contact: <%s>" .Desk)}}
</scenario>
