# docker compose up
#   runs one node, with SIP on port 5060 and the console on http://127.0.0.1:8080.
# docker compose --profile cluster up
#   adds Kamailio on port 5070, two nodes behind it (consoles on 8081 and 8082), and PostgreSQL.
# docker compose run --rm sipp
#   runs the test profile: the SIPp scenarios call the single node.
# ENDPOINT=127.0.0.1:5070 docker compose run --rm sipp
#   makes the SIPp scenarios call the cluster.
#
# Your environment can set TZ, OPERATOR (the target's host and port) and the image's VERSION.
# The nodes' other settings are in deploy/compose/node.yaml.
#
# The services use the host's network, on loopback. So every RTP port reaches its node
# unchanged, and the addresses in SIP and SDP are correct. This file also works with docker-compose 1.29.

x-environment: &environment
  OPERATOR: ${OPERATOR:-127.0.0.1:5080}
  TRUNK: 127.0.0.1:5090
  TZ: ${TZ:-UTC}

x-settings: &settings ./deploy/compose:/etc/psap-sip:ro

x-node: &node
  build: {context: ., target: node, args: [VERSION]}
  command: [serve, -c, /etc/psap-sip/node.yaml]
  healthcheck: {test: [CMD, /psap-sip, health, -c, /etc/psap-sip/node.yaml], interval: 5s, timeout: 4s}
  network_mode: host
  restart: unless-stopped
  stop_grace_period: 1h   # stopping waits for the calls in progress
  read_only: true
  cap_drop: [ALL]

x-cluster-environment: &cluster-environment
  <<: *environment
  TRUNK: 127.0.0.1:5070
  PSAP_STORE_URL: postgres://psap@/psap?host=/run/postgresql

services:
  psap:
    <<: *node
    environment: *environment
    volumes: [*settings, "psap:/data"]

  node1:
    <<: *node
    profiles: [cluster]
    environment:
      <<: *cluster-environment
      PSAP_SIP_LISTEN: udp://127.0.0.1:5071
      PSAP_HTTP_LISTEN: 127.0.0.1:8081
      PSAP_MEDIA_PORTS: 30000-30999
    volumes: [*settings, "node1:/data", "socket:/run/postgresql"]
    depends_on: [postgres]   # no health condition: a node answers calls without PostgreSQL, and logs an error until it is up

  node2:
    <<: *node
    profiles: [cluster]
    environment:
      <<: *cluster-environment
      PSAP_SIP_LISTEN: udp://127.0.0.1:5072
      PSAP_HTTP_LISTEN: 127.0.0.1:8082
      PSAP_MEDIA_PORTS: 31000-31999
    volumes: [*settings, "node2:/data", "socket:/run/postgresql"]
    depends_on: [postgres]

  # PostgreSQL has no network, so it needs no password. The nodes share its socket.
  postgres:
    image: postgres:15-bookworm
    profiles: [cluster]
    network_mode: none
    restart: unless-stopped
    environment: {POSTGRES_USER: psap, POSTGRES_HOST_AUTH_METHOD: trust}
    volumes: [postgres:/var/lib/postgresql/data, socket:/var/run/postgresql]
    healthcheck: {test: [CMD, pg_isready, -U, psap], interval: 5s}

  kamailio:
    build: {context: ., target: tools}
    profiles: [cluster]
    command: [kamailio, -DD, -E, -Y, /tmp, -f, /etc/kamailio/kamailio.cfg]
    network_mode: host
    restart: unless-stopped
    volumes: [./deploy/kamailio:/etc/kamailio:ro]
    depends_on: [node1, node2]

  sipp:
    build: {context: ., target: tools}
    profiles: [test]
    command: [sh, /sipp/run.sh]
    network_mode: host
    environment: {ENDPOINT: "${ENDPOINT:-127.0.0.1:5060}"}
    volumes: [./testdata/sipp:/sipp:ro]
    depends_on: {psap: {condition: service_healthy}}

volumes: {psap: {}, node1: {}, node2: {}, postgres: {}, socket: {}}
