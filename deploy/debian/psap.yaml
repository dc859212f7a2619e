# The settings of the psap-sip service. /usr/share/doc/psap-sip has the manual and more examples.
# Begin with the checklist in docs/setup.md there.
# Its step 10 has the command that checks a change.

mode: push

sip:
  # To listen beyond loopback, also set trunks and modem.tables.
  listen: [udp://127.0.0.1:5060, tcp://127.0.0.1:5060]

operator:
  targets: []   # SIP URIs or console, rung in order; with no target, calls wait until someone answers in the console

http:
  listen: 127.0.0.1:8080

store:
  url: /var/lib/psap-sip/psap.db
