# psap-sip stands in front of Asterisk. The carrier is 192.0.2.1.
sip:
  listen: [udp://192.0.2.11:5060]
modem:
  tables: tables.json       # the file from `psap-sip tables import`
trunks:
  - {name: carrier, addresses: [192.0.2.1]}
operator:
  targets: ["sip:112@192.0.2.10"]
  ring_timeout: 10m         # Queue(desks,r) rings without answering, and a shorter timeout would take the caller out of that queue
