# A small centre whose operators answer in their browsers. Replace the example addresses and files.

sip:
  listen: [udp://0.0.0.0:5060, tcp://0.0.0.0:5060]

modem:
  tables: none    # takes MSDs by SIP only; for in-band ones, the file from `psap-sip tables import`

trunks:           # nobody else may call
  - name: carrier
    addresses: [192.0.2.0/28]
    uri: sip:192.0.2.1      # where call-backs go
    caller_id: 112

operator:
  targets: [console]        # add a phone after it, for when nobody is at a desk

# map: {file: /var/lib/psap-sip/country.mbtiles}   # docs/console.md says how to make one

http:
  listen: 0.0.0.0:8443
  tls: {cert: /etc/psap-sip/cert.pem, key: /etc/psap-sip/key.pem}   # without it a browser gives no microphone
  users:
    - {name: desk1, role: act, password_hash: "${DESK1_HASH}"}      # psap-sip password

store:
  url: /var/lib/psap-sip/psap.db
