# A node that gets only eCalls. It sends START as soon as it has answered,
# which saves about a second. A person who calls this node hears the modem for 5 s.
mode: pull

timers:
  sync_wait: 5s   # ring the operator if the vehicle does not reply to START in this time
  t8: 20s         # ring the operator if an MSD has begun but does not arrive in this time

modem:
  tables: lab     # for real vehicles, name the file from `psap-sip tables import`

operator:
  targets: [sip:operator@127.0.0.1:5080]
