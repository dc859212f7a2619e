# psap-sip stands in front of FreeSWITCH, which is 192.0.2.10. The carrier is 192.0.2.1.
sip:
  listen: [udp://192.0.2.11:5060]
modem:
  tables: tables.json       # the file from `psap-sip tables import`
trunks:
  - {name: carrier, addresses: [192.0.2.1], uri: "sip:192.0.2.1"}   # call-backs go to the uri
operator:
  targets: ["sip:112@192.0.2.10"]
  display: "{vin} {place}"  # for phones that do not show the X-eCall-* headers
