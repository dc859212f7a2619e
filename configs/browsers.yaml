# A small centre whose operators answer in their browsers. Replace the example addresses and files.
# docs/setup.md has the checklist. ${NAME} takes a value from the environment.

sip:
  listen: [udp://0.0.0.0:5060, tcp://0.0.0.0:5060]

modem:
  # none accepts MSDs only by SIP. For in-band MSDs, name the file from `psap-sip tables import`.
  tables: none

trunks:           # only these addresses may call
  - name: carrier
    addresses: [192.0.2.0/28]
    uri: sip:192.0.2.1      # where call-backs go
    caller_id: 112

operator:
  targets: [console]        # add a phone's SIP address after console; it rings when nobody takes calls there

# map: {file: /var/lib/psap-sip/country.mbtiles}   # docs/map.md says how to make this file

http:
  listen: 0.0.0.0:8443
  tls: {cert: /etc/psap-sip/cert.pem, key: /etc/psap-sip/key.pem}   # browsers allow the microphone only with TLS
  users:
    - {name: desk1, role: act, password_hash: "${DESK1_HASH}"}      # `psap-sip password` makes the hash

store:
  url: /var/lib/psap-sip/psap.db
