# psap-sip behind Asterisk, which is 192.0.2.10.
sip:
  listen: [udp://192.0.2.11:5060]
modem:
  tables: tables.json       # from psap-sip tables import
trunks:
  - {name: pbx, addresses: [192.0.2.10]}
routes:
  - {dialled: again, mode: pull}    # to ask a vehicle for a new MSD
  - {trunk: pbx, hand_back: true}
http:
  listen: 192.0.2.11:8080
  allow_plain: true         # only on a network that carries nothing but the PBX
  tokens: [{name: pbx, role: view, token: "${PBX_TOKEN}"}]
