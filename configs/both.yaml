# One node uses push mode or pull mode, depending on the number that was dialled.
mode: push        # for 112, and for any number that no route names

# The first matching route with a mode sets the mode.
# The first matching route with targets sets the targets.
routes:
  - dialled: [0112, +43800112*]   # the network sends only eCalls to these numbers
    mode: pull
  - kind: test                    # the URN or the MSD marks the call as a test
    targets: [sip:lab@127.0.0.1:5084]

modem:
  tables: lab     # for real vehicles, name the file from `psap-sip tables import`

operator:
  targets: [sip:operator@127.0.0.1:5080]
