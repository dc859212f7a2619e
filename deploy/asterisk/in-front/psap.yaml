# psap-sip stands behind Asterisk, which is 192.0.2.10.
sip:
  listen: [udp://192.0.2.11:5060]
modem:
  tables: tables.json       # the file from `psap-sip tables import`
trunks:
  - {name: pbx, addresses: [192.0.2.10]}
  - {name: proxy, addresses: [192.0.2.5]}   # deploy/kamailio-split sends us the calls that have an MSD in the INVITE
operator:                   # only the proxy's calls ring a target
  targets: ["sip:112@192.0.2.10"]
  ring_timeout: 10s
  display: "{vin} {place}"
routes:
  - {dialled: again, mode: pull}    # the PBX dials "again" to request a new MSD
  - {trunk: pbx, hand_back: true}
http:
  listen: 192.0.2.11:8080
  allow_plain: true         # use this only on a network that the PBX alone can reach
  tokens: [{name: pbx, role: view, token: "${PBX_TOKEN}"}]
