# A node that also gets ordinary 112 calls.
# After answering, it is silent, and listens for a vehicle's INITIATION.
mode: push

timers:
  t4: 5s          # ring the operator if no INITIATION comes in this time
  sync_wait: 5s   # ring the operator if the vehicle does not reply to START in this time
  t8: 20s         # ring the operator if an MSD has begun but does not arrive in this time

sip:
  listen: [udp://127.0.0.1:5060, tcp://127.0.0.1:5060]

modem:
  # The lab tables decode only a sender that also uses them, such as `psap-sip call`.
  # For real vehicles, name the file from `psap-sip tables import`.
  tables: lab

operator:
  # The targets are rung in order, again and again, until a person has the caller.
  targets:
    - sip:operator@127.0.0.1:5080
    - sip:supervisor@127.0.0.1:5082
