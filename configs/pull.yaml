# A line that takes only eCalls. It sends START as soon as it has answered,
# which saves about a second. A person who calls it hears the modem for 5 s.
mode: pull

timers:
  sync_wait: 5s   # no answer to our START: to the operator
  t8: 20s         # no MSD since the transfer began: to the operator

modem:
  tables: lab     # for real vehicles, the file from `psap-sip tables import`

operator:
  targets: [sip:operator@127.0.0.1:5080]
