# A line that also takes ordinary 112 calls.
# After answering it is silent, and listens for a vehicle's INITIATION.
mode: push

timers:
  t4: 5s          # no INITIATION by then: to the operator
  sync_wait: 5s   # no answer to our START: to the operator
  t8: 20s         # no MSD since the transfer began: to the operator

sip:
  listen: [udp://127.0.0.1:5060, tcp://127.0.0.1:5060]

modem:
  # The lab tables decode only `psap-sip call` and other users of them.
  # For real vehicles, name the file from `psap-sip tables import`.
  tables: lab

operator:
  # Tried in order, again and again, until one answers.
  targets:
    - sip:operator@127.0.0.1:5080
    - sip:supervisor@127.0.0.1:5082
