# A whole small centre whose operators answer in their browsers. Replace the example addresses, numbers and files.
# docs/setup.md has the checklist. ${NAME} takes a value from the environment.

sip:
  listen: [udp://0.0.0.0:5060, tcp://0.0.0.0:5060]

modem:
  # none accepts MSDs only by SIP. For in-band MSDs, name the file from `psap-sip tables import`.
  tables: none

trunks:           # only these addresses may call
  - name: carrier
    addresses: [192.0.2.0/28]
    uri: sip:192.0.2.1      # where call-backs and dialled numbers go
    caller_id: 112
    dial: ["1??", "0*"]     # call-takers may dial short and national numbers, but none that begins with 00 or +

operator:
  targets: [console]        # add a phone's SIP address after console; it rings when nobody takes calls there
  park_timeout: 2m          # after this time on hold, the caller is rung back to the operator
  # Callers hear this file while they wait or are on hold. Record a WAV file, or make one with the package espeak-ng:
  #   espeak-ng -s 140 -w announcement.wav "This is the emergency centre. Please stay on the line."
  announcement: /etc/psap-sip/announcement.wav

contacts:         # whom a call-taker may add to a call; they are never rung unasked
  - name: Ambulance
    uri: sip:dispatch@198.51.100.30
    takes_calls: true       # a caller may be handed over to this contact
    # confirm: true         # set this if a queue may answer before a person does
  - name: Police
    number: 01 234 5670     # dialled through the trunk
    takes_calls: true
  - name: Interpreter       # joins a call, but never has the caller alone
    number: 01 234 5671

# map: {file: /var/lib/psap-sip/country.mbtiles}   # docs/map.md says how to make this file

http:
  listen: 0.0.0.0:8443
  tls: {cert: /etc/psap-sip/cert.pem, key: /etc/psap-sip/key.pem}   # browsers allow the microphone only with TLS
  users:                    # `psap-sip password` makes each hash
    - {name: desk1, role: act, password_hash: "${DESK1_HASH}"}
    - {name: desk2, role: act, password_hash: "${DESK2_HASH}"}
    - {name: admin, role: admin, password_hash: "${ADMIN_HASH}"}    # may also erase a call, and set a legal hold

store:
  url: /var/lib/psap-sip/psap.db
  retention: 90d
  recordings: /var/lib/psap-sip/recordings   # remove these three lines if you may not record calls
  recording_retention: 30d
  recording_quota: 20GB
