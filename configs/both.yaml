# Push and pull on one endpoint, by the number dialled.
mode: push        # for 112, and any number that no route names

# The first matching route with a mode sets the mode,
# and the first with targets sets the targets.
routes:
  - dialled: [0112, +43800112*]   # the network sends only eCalls to these
    mode: pull
  - kind: test                    # by URN, or by the MSD's flag
    targets: [sip:lab@127.0.0.1:5084]

modem:
  tables: lab     # for real vehicles, the file from `psap-sip tables import`

operator:
  targets: [sip:operator@127.0.0.1:5080]
