# A centre whose operators answer on a PBX. Replace the example addresses and files.
# docs/setup.md has the checklist.
# ${NAME} takes a value from the environment, which keeps secrets out of this file.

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
  targets:
    - uri: sip:ecall@198.51.100.10;transport=tcp
      gateway: true         # a call-taking system that reads RFC 8147
    - sip:112@198.51.100.20 # the PBX, which rings if the first target does not answer
    # If the PBX answers before a person does, write: {uri: "sip:112@198.51.100.20", confirm: true}

http:
  listen: 0.0.0.0:8443
  tls: {cert: /etc/psap-sip/cert.pem, key: /etc/psap-sip/key.pem}
  users:
    - {name: desk1, role: act, password_hash: "${DESK1_HASH}"}   # `psap-sip password` makes the hash
  tokens:
    - {name: dispatch, role: act, token: "${DISPATCH_TOKEN}"}    # `psap-sip token` makes a token
    # - {name: prometheus, role: monitor, token: "${file:/etc/psap-sip/monitor.token}"}   # a reload reads the token's file again
    # - {name: records, role: admin, token: "${file:/etc/psap-sip/admin.token}"}

webhooks:
  - name: dispatch
    url: https://dispatch.example/ecall
    secret: ${WEBHOOK_SECRET}
    types: [answered, refused, calling, msd, ended]   # the first three have the caller's number

store:
  url: /var/lib/psap-sip/psap.db
  retention: 90d
