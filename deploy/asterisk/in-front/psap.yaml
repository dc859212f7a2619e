# psap-sip stands behind Asterisk, which is 192.0.2.10.
sip:
  listen: [udp://192.0.2.11:5060]
modem:
  tables: tables.json       # the file from `psap-sip tables import`
trunks:
  - {name: pbx, addresses: [192.0.2.10]}
routes:
  - {dialled: again, mode: pull}    # the PBX dials "again" to request a new MSD
  - {trunk: pbx, hand_back: true}
http:
  listen: 192.0.2.11:8080
  allow_plain: true         # use this only on a network that the PBX alone can reach
  tokens: [{name: pbx, role: view, token: "${PBX_TOKEN}"}]
