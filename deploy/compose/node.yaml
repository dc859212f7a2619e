# The settings of every node in docker-compose.yml. Each node's addresses and
# database come from PSAP_ variables.

modem:
  tables: lab

trunks:
  - name: local
    addresses: [127.0.0.1]
    uri: sip:${TRUNK}       # where call-backs go
    caller_id: 112

operator:
  targets: ["sip:operator@${OPERATOR}"]
  # Probes are off because SIPp mistakes an OPTIONS for a call. Remove this setting for a real PBX:
  # without probes, a node that is cut off from the PBX does not withdraw.
  probe: 0

# The numbers that the SIPp scenarios dial.
routes:
  - dialled: 0112
    mode: pull
  - dialled: busy
    targets: ["sip:busy@${OPERATOR}", "sip:operator@${OPERATOR}"]
  - dialled: [gateway, "urn:service:sos.ecall"]
    targets: [{uri: "sip:gateway@${OPERATOR}", gateway: true}]
