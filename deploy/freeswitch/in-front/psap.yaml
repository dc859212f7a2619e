# psap-sip stands behind FreeSWITCH, which is 192.0.2.10.
# FreeSWITCH reads the MSD from the headers of our BYE, so it needs no access to the API.
sip:
  listen: [udp://192.0.2.11:5060]
modem:
  tables: tables.json       # the file from `psap-sip tables import`
trunks:
  - {name: pbx, addresses: [192.0.2.10]}
  - {name: proxy, addresses: [192.0.2.5]}   # deploy/kamailio-split sends us the calls that have an MSD in the INVITE
operator:                   # only the proxy's calls ring a target
  targets: ["sip:queue@192.0.2.10"]         # the extension 112 would send the call to us again
  display: "{vin} {place}"
routes:
  - {trunk: pbx, hand_back: true}
