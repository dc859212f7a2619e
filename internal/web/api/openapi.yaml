openapi: 3.0.3
info:
  title: psap-sip
  version: "1"
  description: >
    Calls, their MSDs and events, and the actions on them. Later releases may add
    routes, fields and values; ignore those that you do not know.
security: [{token: []}, {}]
paths:
  /v1/calls:
    get:
      operationId: listCalls
      summary: Calls, newest first
      parameters:
        - &q {name: q, in: query, schema: {type: string, maxLength: 256}, description: "A number, a VIN or a call's id; failing that, a part of a number or a VIN"}
        - &number {name: number, in: query, schema: {type: string, maxLength: 256}, description: "Like q, for numbers only"}
        - &vin {name: vin, in: query, schema: {type: string, maxLength: 256}, description: "Like q, for VINs only"}
        - &ref {name: ref, in: query, schema: {type: string, maxLength: 256}, description: "The trunk's X-eCall-Ref. Without a limit, or with 1, the page stays under 4,000 characters"}
        - {name: trunk, in: query, schema: {type: string, maxLength: 256}, description: "With ref: only the calls of this trunk, since another may use the same label"}
        - &incident {name: incident, in: query, schema: {type: string}}
        - &from {name: from, in: query, schema: {type: string}, description: "The earliest start: an RFC 3339 time, or a date in the server's zone"}
        - &to {name: to, in: query, schema: {type: string}, description: "A time that all starts are before, or the last date"}
        - &only {name: only, in: query, schema: {type: string, enum: [live, needs_call_back]}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 500, default: 50}}
        - {name: cursor, in: query, schema: {type: string}, description: The next of the page before}
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [calls]
                properties:
                  calls: {type: array, items: {$ref: "#/components/schemas/Call"}}
                  next: {type: string, description: Absent on the last page}
                  partial: {type: boolean, description: "The database could not be read, so these are only the calls in this node's memory"}
        default: &error {$ref: "#/components/responses/Error"}
  /v1/calls.csv:
    get:
      operationId: exportCSV
      summary: All selected calls as CSV
      description: An apostrophe stands before text that a spreadsheet would take for a formula or a number.
      parameters: &selection [*q, *number, *vin, *ref, *incident, *from, *to, *only]
      responses:
        "200": {description: A row for each call, content: {text/csv: {schema: {type: string}}}}
        default: *error
  /v1/calls.geojson:
    get:
      operationId: exportGeoJSON
      summary: All selected calls as GeoJSON
      description: The point is the vehicle's position, else the network's estimate, else null.
      parameters: *selection
      responses:
        "200":
          description: A feature for each call
          content:
            application/geo+json:
              schema:
                type: object
                required: [type, features]
                properties:
                  type: {type: string, enum: [FeatureCollection]}
                  features:
                    type: array
                    items:
                      type: object
                      required: [type, id, geometry, properties]
                      properties:
                        type: {type: string, enum: [Feature]}
                        id: {type: string}
                        geometry: {type: object, nullable: true}
                        properties: {$ref: "#/components/schemas/Call"}
        default: *error
  /v1/calls/{id}:
    parameters: &id [{name: id, in: path, required: true, schema: {type: string}}]
    get:
      operationId: getCall
      summary: A call with its MSDs and events
      responses:
        "200":
          description: The call
          content:
            application/json:
              schema: {allOf: [{$ref: "#/components/schemas/Call"}, {type: object, required: [msds, events]}]}
        default: *error
    delete:
      operationId: eraseCall
      summary: Erase a call that has ended, with its events, MSDs and recording
      responses: {"204": {description: It is gone}, default: *error}
  /v1/calls/{id}/recording:
    parameters: *id
    get:
      operationId: getRecording
      summary: The call's recording, if this node has it
      responses:
        "200": {description: "Stereo: the vehicle on the left, what it was sent on the right", content: {audio/wav: {}}}
        default: *error
  /v1/calls/{id}/request-msd:
    parameters: *id
    post:
      operationId: requestMSD
      summary: Ask the vehicle for a new MSD
      description: The event msd or request_failed follows.
      responses: &action
        "202":
          description: The action has begun
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [call]
                properties: {call: {type: string, description: The call whose events tell the outcome}}
        default: *error
  /v1/calls/{id}/clear-down:
    parameters: *id
    post: {operationId: clearDown, summary: "Tell the vehicle not to redial, and hang up", responses: *action}
  /v1/calls/{id}/attend:
    parameters: *id
    post:
      operationId: attend
      summary: Say that a person is on the leg that has answered
      description: With a party, it confirms that party. Without one, it confirms the operator's leg.
      requestBody:
        content: {application/json: {schema: {type: object, properties: {party: &partyID {type: string, description: The id of one of the call's parties}}}}}
      responses: *action
  /v1/calls/{id}/add:
    parameters: *id
    post:
      operationId: addParty
      summary: Ring a contact, a number or a colleague, and add them to the call
      description: >
        The events party_ringing, and then party_joined or party_left, follow. It gives 404 for an unknown contact, and 403 for a number
        that no trunk may dial. It gives 409 if no operator has the call, the call has three parties, the callee is on the line
        already, the colleague does not take calls, or no ports are free.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              description: Exactly one of the three
              properties:
                contact: {type: string, maxLength: 256, description: A name from /v1/contacts}
                number:
                  oneOf: [{type: string, maxLength: 256}, {type: integer, minimum: 0}]
                  description: "Up to 32 digits, after an optional +. Spaces, dashes, dots, slashes and brackets are dropped, and so is the (0) in +43 (0)1 234567."
                user: {type: string, maxLength: 256, description: One of the colleagues from /v1/contacts}
      responses:
        "202":
          description: The party is being rung
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [call, party]
                properties: {call: {type: string}, party: *partyID}
        default: *error
  /v1/calls/{id}/drop:
    parameters: *id
    post:
      operationId: dropParty
      summary: Hang up on a party, or stop ringing it
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [party], properties: {party: *partyID}}}}
      responses: *action
  /v1/calls/{id}/keys:
    parameters: *id
    post:
      operationId: sendKeys
      summary: Send DTMF to a party that has answered
      description: Five keys are sent each second. No event and no audit entry has the keys.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [party, keys]
              properties: {party: *partyID, keys: {type: string, pattern: "^[0-9*#A-D]{1,64}$"}}
      responses: *action
  /v1/calls/{id}/park:
    parameters: *id
    post:
      operationId: parkCaller
      summary: Put the caller on hold
      description: The operator and the parties go on talking. It gives 409 if no operator has the call, or the caller is on hold already.
      responses: *action
  /v1/calls/{id}/unpark:
    parameters: *id
    post: {operationId: unparkCaller, summary: Take the caller off hold, description: It gives 409 if the caller is not on hold., responses: *action}
  /v1/contacts:
    get:
      operationId: listContacts
      summary: Whom a call-taker can add to a call
      responses:
        "200":
          description: The directory
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [contacts, colleagues, may_dial]
                properties:
                  contacts:
                    type: array
                    description: In the order of the settings
                    items:
                      type: object
                      additionalProperties: false
                      required: [name, takes_calls]
                      properties:
                        name: {type: string}
                        takes_calls: {type: boolean, description: A caller may be handed over to it}
                        number: {type: string}
                  colleagues: {type: array, items: {type: string}, description: "The users who take calls now, on any node"}
                  may_dial: {type: boolean, description: A trunk has dial patterns}
        default: *error
  /v1/calls/{id}/answer:
    parameters: *id
    post:
      operationId: answerCall
      summary: Take a call that rings at the console or is held, or join a call as a colleague, by WebRTC
      description: >
        Only the first to ask gets it, and must send audio in PCMA within 5 s. The offer needs no candidates. A negotiated
        data channel with the id 0 takes {"hang_up": true}, {"pass": "a target's name"},
        {"pass_to": {"contact": "a name"}} for a contact that takes calls, {"pass_to": {"user": "a name"}}, {"cancel_pass": true} and
        {"type": "real-time text"}. With {"hang_up": true, "leave": true} the person leaves, and the call never ends.
        The channel gives {"pass_failed": true} when a pass has failed or been cancelled. If the connection ends in any other way, the targets are rung again.
      requestBody:
        required: true
        content: &description
          application/json:
            schema: {type: object, required: [sdp], properties: {sdp: {type: string, maxLength: 6000}}}
      responses: {"200": {description: Our answer, content: *description}, default: *error}
  /v1/availability:
    post:
      operationId: setAvailability
      summary: Say whether the target console is to ring for this client
      description: It holds for 6 s. With available or in_call, it also renews the login of a browser.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [available]
              properties:
                available: {type: boolean}
                in_call: {type: boolean, description: The person is talking to a caller}
                tab: {type: string, maxLength: 64, description: Tells one person's clients apart}
      responses: {"204": {description: It is noted}, default: *error}
  /v1/calls/{id}/call-back:
    parameters: *id
    post: {operationId: callBack, summary: Ring the number that called and an operator in a new call, responses: *action}
  /v1/calls/{id}/handled:
    parameters: *id
    post: {operationId: markHandled, summary: Take the call-back flag off a call, responses: *action}
  /v1/calls/{id}/note:
    parameters: *id
    post:
      operationId: addNote
      summary: Add a note to a call, up to 200 of them
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [text], properties: {text: {type: string, maxLength: 2000}}}}}
      responses: *action
  /v1/calls/{id}/close:
    parameters: *id
    post:
      operationId: closeCall
      summary: Say what a call was
      description: It neither ends the call nor takes its flag off. A later outcome replaces an earlier.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [outcome]
              properties: {outcome: &outcome {type: string, enum: [real, "false", silent, test, duplicate]}}
      responses: *action
  /v1/calls/{id}/hold:
    parameters: *id
    post: {operationId: holdCall, summary: "Set a legal hold, which keeps a call from erasure and expiry", description: 'A body of {"hold": false} releases it.', responses: *action}
    delete: {operationId: releaseCall, summary: Release it, responses: *action}
  /v1/calls/{id}/modem:
    parameters: *id
    post:
      operationId: commandModem
      summary: A test emulator's command
      description: The indications are the events uplink_sync, msd, uplink_stopped and modem_error.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [command]
              properties: {command: {type: string, enum: [activate, deactivate, start, stop]}}
      responses: *action
  /v1/statistics:
    get:
      operationId: getStatistics
      summary: Count the calls that began in a period
      parameters: [*from, *to]
      responses:
        "200":
          description: All but call_backs and refused are of the incoming calls that were answered
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                properties:
                  calls: {type: integer}
                  kinds: {type: object, additionalProperties: {type: integer}}
                  outcomes: {type: object, additionalProperties: {type: integer}}
                  open: {type: integer, description: Without an outcome}
                  with_msd: {type: integer}
                  needs_call_back: {type: integer}
                  reached: {type: integer, description: A person had the caller}
                  median_wait_ms: {type: integer, description: "From the answer to a person, of those that reached one"}
                  longest_wait_ms: {type: integer}
                  call_backs: {type: integer}
                  refused: {type: integer}
        default: *error
  /v1/events:
    get:
      operationId: followEvents
      summary: All nodes' events, as server-sent events
      description: >
        Each data line is an Event. One that the database does not have yet comes without
        an id line, and comes again to a reader who reconnects; its own id tells repeats.
      parameters:
        - {name: Last-Event-ID, in: header, schema: {type: integer, minimum: 0}, description: "Where to resume; 0 is the oldest kept. Without it, only new events come"}
        - {name: after, in: query, schema: {type: integer, minimum: 0}, description: "The same, for clients that cannot set headers"}
      responses:
        "200": {description: The stream, content: {text/event-stream: {}}}
        default: *error
  /v1/audit:
    get:
      operationId: readAudit
      summary: Who did what, newest first
      parameters:
        - {name: call, in: query, schema: {type: string}}
        - {name: name, in: query, schema: {type: string}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 500, default: 50}}
        - {name: cursor, in: query, schema: {type: string}, description: The next of the page before}
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [entries]
                properties:
                  entries: {type: array, items: {$ref: "#/components/schemas/AuditEntry"}}
                  next: {type: string, description: Absent on the last page}
                  partial: {type: boolean, description: "The database could not be read, so these are only the entries that wait on this node"}
        default: *error
  /v1/nodes:
    get:
      operationId: listNodes
      summary: The nodes that share the database, and those lost in the last hour
      responses:
        "200":
          description: The nodes
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [nodes]
                properties:
                  nodes: {type: array, items: {$ref: "#/components/schemas/Node"}}
                  partial: {type: boolean, description: "The database could not be read, so this node knows only of itself"}
        default: *error
  /v1/webhooks:
    get:
      operationId: listWebhooks
      summary: Each webhook's backlog and last error
      responses:
        "200":
          description: The webhooks
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [webhooks]
                properties: {webhooks: {type: array, items: {$ref: "#/components/schemas/Webhook"}}}
        default: *error
  /v1/webhooks/{name}/replay:
    post:
      operationId: replayWebhook
      summary: Send a webhook the events of its types since a time once more
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}}
        - {name: from, in: query, schema: {type: string}, description: 'An RFC 3339 time or a date. It is required, here or in the body as {"from": …}'}
      responses:
        "202":
          description: They are queued
          content: {application/json: {schema: {type: object, additionalProperties: false, required: [queued], properties: {queued: {type: integer}}}}}
        default: *error
  /v1/openapi.yaml:
    get: {operationId: getOpenAPI, summary: This document, security: [], responses: {"200": {description: OpenAPI, content: {application/yaml: {}}}}}
  /metrics:
    get: {operationId: getMetrics, summary: Prometheus metrics, responses: {"200": {description: Metrics, content: {text/plain: {}}}, default: *error}}
  /healthz:
    get:
      operationId: getHealth
      summary: 200 while the process runs
      security: []
      responses: &probe
        "200":
          description: Good
          content:
            application/json:
              schema:
                type: object
                properties:
                  status: {type: string, enum: [ok]}
                  problems: {type: array, items: {type: string}, description: "From /readyz: what is wrong with the records, though calls go on"}
        default: *error
  /readyz:
    get: {operationId: getReadiness, summary: "200 while new calls are taken; 503 when full, draining, or cut off from all targets while another node is not", security: [], responses: *probe}

components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: One of http.tokens. None is needed on loopback while no credentials are configured.}
  responses:
    Error:
      description: >
        400 a bad parameter, 401 no valid credentials, 403 the wrong role or another site's page or an untrusted proxy or a forbidden number, 404 no such call, contact or route, 405 the wrong method,
        409 the action does not fit the call's state, 413 a body over 16 kB, 503 the database or the call's node cannot be reached
      content:
        application/json:
          schema: {type: object, additionalProperties: false, required: [error], properties: {error: {type: string}}}
  schemas:
    AuditEntry:
      type: object
      additionalProperties: false
      required: [time, id, name, action]
      properties:
        time: {type: string, format: date-time}
        id: {type: string}
        name: {type: string, description: Empty for a failed login with an unknown name}
        from: {type: string, description: The client's address}
        action:
          type: string
          description: view, list, search, export, listen, follow, read_audit, handled, note, close, pass, erase, hold, release, replay, login, login_failed, logout, or an event's action
        call: {type: string}
        detail: {type: string, description: "Such as whom an add rang, why an action was refused, or the names of a search's parameters, but never their values"}
    Node:
      type: object
      additionalProperties: false
      required: [id, seen, alive, calls, ready, backlog]
      properties:
        id: {type: string}
        seen: {type: string, format: date-time}
        alive: {type: boolean}
        self: {type: boolean}
        calls: {type: integer}
        host: {type: string}
        version: {type: string}
        ready: {type: boolean}
        backlog: {type: integer, description: Records that the database does not have yet}
        spool_failing: {type: boolean}
        available: {type: integer, description: The number of browsers whose operators are available}
        available_users: {type: array, items: {type: string}, description: The names of those operators}
        knows_parties: {type: boolean, description: Its release can add parties and put a caller on hold}
        reaches_target: {type: boolean, description: A target responded to its last probes}
        failing_targets: {type: array, items: {type: string}, description: "The targets that the node cannot reach, or that refuse its calls"}
    Webhook:
      type: object
      additionalProperties: false
      required: [name, backlog]
      properties:
        name: {type: string, description: "Its name, or else a hash of its URL"}
        url: {type: string, description: Only the host. A queue whose hook is no longer in the settings has none.}
        backlog: {type: integer}
        last_error: {type: string}
        last_error_at: {type: string, format: date-time}
    Call:
      type: object
      additionalProperties: false
      required: [id, started, state, kind, incident, needs_call_back, msd]
      properties:
        id: {type: string}
        started: {type: string, format: date-time}
        ended: {type: string, format: date-time}
        state: &state {type: string, enum: [answered, calling, ringing, held, connected, ended]}
        kind: &kind {type: string, enum: [automatic, manual, test, voice]}
        node: {type: string}
        caller: {type: string}
        name: {type: string}
        dialled: {type: string}
        trunk: {type: string}
        mode: &mode {type: string, enum: [push, pull, manual]}
        call_back_of: {type: string}
        phone_context: {type: string, description: "Where the caller's number is valid, if that is a local one"}
        sip_call_id: {type: string}
        ref: {type: string}
        refused: {type: boolean}
        hold: {type: boolean, description: It is kept from erasure and expiry}
        damaged: {type: boolean, description: A part of its record cannot be read}
        address: {type: string, description: "A civic address, from the network"}
        incident: {type: string, description: The id of the first call of those that belong together}
        operator: &operator {type: string, description: "The last target that was connected, or the name of the contact that has taken the caller over"}
        answered_by: &answeredBy {type: string, description: The last person who has had the caller at the console}
        rings_console: {type: boolean}
        may_pick_up: &mayPickUp {type: boolean, description: A person at the console may answer it now}
        rings_user: &ringsUser {type: string, description: "The one person in whose browser it rings, after a pass or a recall"}
        passed_by: &passedBy {type: string, description: "Who is passing it to the console, or has passed it to the present operator"}
        connected_since: &connectedSince {type: string, format: date-time, description: When the present operator answered}
        parked_since: &parkedSince {type: string, format: date-time, description: "While the caller is on hold. After operator.park_timeout, waiting_since is set too."}
        parties: &parties {type: array, maxItems: 3, items: {$ref: "#/components/schemas/Party"}, description: "Those who have been added, or are being rung, in the order of adding"}
        queue_rank: &queueRank {type: integer, description: "While it waits or rings in any browser. The lowest goes first, on all nodes."}
        waiting_since: &waitingSince {type: string, format: date-time, description: While the caller waits for a person}
        busy: &busy {type: boolean, description: "It is in the queue of a busy target, and no phone rings"}
        unconfirmed: &unconfirmed {type: boolean, description: The connected leg has yet to show that a person is on it}
        doubt: &doubt {type: string, enum: [silence, undecodable, probe_failed, unheard], description: Why the connected leg may be dead}
        caller_lost: &callerLost {type: boolean, description: "The trunk sends RTP that gives no audio, or sends none and fails its probes"}
        reason: {type: string, description: Why it ended}
        needs_call_back: {type: boolean}
        handled_by: {type: string}
        reached: &reached {type: string, format: date-time, description: When a person first had the caller}
        outcome: *outcome
        closed_by: {type: string}
        notes:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [time, by, text]
            properties: {time: {type: string, format: date-time}, by: {type: string}, text: {type: string}}
        msd: {$ref: "#/components/schemas/MSD"}
        place: {$ref: "#/components/schemas/Place"}
        location: {$ref: "#/components/schemas/Location"}
        text: {type: boolean, description: The caller has real-time text}
        transcript:
          type: array
          description: "Only in one call's detail: what was typed, with corrections applied"
          items:
            type: object
            additionalProperties: false
            required: [time, side, text]
            properties:
              time: {type: string, format: date-time}
              side: {type: string, enum: [caller, operator]}
              target: {type: string, description: The target of the operator who typed}
              by: {type: string, description: "The operator's name, if the operator is at the console"}
              party: {type: string, description: "If an added party typed, its id. The line then has one of contact, number and user."}
              contact: {type: string}
              number: {type: string}
              user: {type: string}
              text: {type: string}
        msds: {type: array, description: "Only in one call's detail, oldest first", items: {$ref: "#/components/schemas/MSD"}}
        events: {type: array, description: Only in one call's detail, items: {$ref: "#/components/schemas/Event"}}
    Event:
      type: object
      additionalProperties: false
      required: [time, call, type, id]
      properties:
        time: {type: string, format: date-time}
        call: {type: string}
        type:
          type: string
          enum: [answered, calling, refused, data, initiation, uplink_sync, msd, place, msd_invalid, uplink_stopped, modem_error, fallback,
            operator_ringing, operator_failed, operator_queued, operator_connected, operator_confirmed, operator_left,
            party_ringing, party_joined, party_left, parked, unparked,
            audio_lost, audio_restored, waiting, held, status, text_began, text, action, request_failed, handled, note, closed, resumed, ended]
        id: {type: string}
        node: {type: string}
        caller: {type: string}
        name: {type: string}
        dialled: {type: string}
        trunk: {type: string}
        mode: *mode
        call_back_of: {type: string}
        phone_context: {type: string}
        sip_call_id: {type: string}
        ref: {type: string}
        address: {type: string}
        kind: *kind
        codec: {type: string, enum: [pcma, pcmu, amr-wb, amr], description: "Of the caller's leg, unless the INVITE had no offer"}
        msd: {$ref: "#/components/schemas/MSD"}
        place: {$ref: "#/components/schemas/Place"}
        via: {type: string, enum: [inband, sip]}
        elapsed_ms: {type: integer, description: "Since the answer, or since this MSD was asked for or pushed; in an operator's event, the caller's wait so far"}
        superseded: {type: boolean, description: "A newer message came before this one, and its MSD and location stay the call's"}
        bit_order: {type: string, enum: [msb_first, lsb_first], description: With imported tables}
        hex: {type: string, description: Octets that are not a valid MSD}
        modulation: {type: string, enum: [fast, robust]}
        inverted: {type: boolean}
        location: {$ref: "#/components/schemas/Location"}
        blocks:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [kind]
            properties: {kind: {type: string}, xml: {type: string}, url: {type: string}}
        warnings: &texts {type: array, items: {type: string}}
        target: {type: string, description: "A SIP address, console, or a contact's name"}
        reason: {type: string, description: "Such as recall in operator_ringing, transferred in operator_left, and hung_up, rejected, no_answer, dropped, call_ended, failed or vanished in party_left"}
        status: {type: integer, description: A SIP status}
        cause: {type: string, description: "Of a Reason header, such as Q.850;cause=58"}
        side: {type: string, enum: [caller, operator]}
        text: {type: string, description: "A note, or what was typed. Each U+0008 at the start of that erases a character of that side's earlier text."}
        unconfirmed: {type: boolean}
        error: {type: string}
        action: {type: string, enum: [request_msd, clear_down, call_back, attend, answer, add, drop, keys, park, unpark, activate, deactivate, start, stop]}
        by: {type: string}
        party: {type: string, description: The id of the party that the event is about}
        contact: &contact {type: string, description: The name of the contact that is rung}
        number: &dialledNumber {type: string, description: The number that a call-taker has dialled}
        user: &colleague {type: string, description: The name of the colleague who is rung}
        outcome: *outcome
        call_status:
          type: object
          description: How the call stands, in each event that comes from a live call. The call's record has a copy of the last.
          additionalProperties: false
          required: [state]
          properties:
            state: *state
            operator: *operator
            answered_by: *answeredBy
            reached: *reached
            waiting_since: *waitingSince
            busy: *busy
            unconfirmed: *unconfirmed
            doubt: *doubt
            caller_lost: *callerLost
            rings_console: {type: boolean}
            may_pick_up: *mayPickUp
            rings_user: *ringsUser
            passed_by: *passedBy
            queue_rank: *queueRank
            connected_since: *connectedSince
            parked_since: *parkedSince
            parties: *parties
        unattended: {type: boolean}
        voice_blocked_ms: {type: integer}
        packets:
          type: object
          additionalProperties: false
          properties: {received: {type: integer}, lost: {type: integer}}
    Party:
      type: object
      description: Somebody who has been added to a call. It has one of contact, number and user.
      additionalProperties: false
      required: [party, state, since]
      properties:
        party: {type: string, description: Its id}
        contact: *contact
        number: *dialledNumber
        user: *colleague
        state: {type: string, enum: [ringing, queued, unconfirmed, joined], description: "An unconfirmed party has answered, and needs a key or an attend"}
        since: {type: string, format: date-time, description: "When it answered, or else when it began to ring"}
        by: {type: string, description: The user who has added it}
        takes_calls: {type: boolean, description: "It is a colleague, or a contact to which a caller may be handed over"}
        successor: {type: boolean, description: It gets the caller if the operator leaves now}
        silent: {type: boolean, description: "It has answered, and its audio has stopped or has never begun"}
    MSD:
      type: object
      nullable: true
      description: What the vehicle marks unknown is null.
      additionalProperties: false
      required: [version, message_id, automatic, test_call, vehicle_type, vin, propulsion, time, position, position_trusted, heading, recent, occupants, additional, warnings, hex]
      properties:
        version: {type: integer, minimum: 1, maximum: 3}
        message_id: {type: integer}
        automatic: {type: boolean}
        test_call: {type: boolean}
        vehicle_type: {type: string}
        vin: {type: string}
        propulsion: {type: array, items: {type: string, enum: [gasoline, diesel, cng, lpg, electric, hydrogen, other]}}
        time: {type: string, format: date-time, nullable: true}
        position: {$ref: "#/components/schemas/Position"}
        position_trusted: {type: boolean}
        heading: {type: number, nullable: true, description: Degrees clockwise from north}
        recent: {type: array, description: Newest first, items: {$ref: "#/components/schemas/Position"}}
        occupants: {type: integer, nullable: true}
        additional:
          type: object
          nullable: true
          additionalProperties: false
          required: [oid, hex]
          properties:
            oid: {type: string}
            hex: {type: string}
            era_glonass:
              type: object
              additionalProperties: false
              properties: {severity: {type: number, nullable: true}, faults: *texts, crash: *texts, coordinate_system: {type: string}}
            euro_ncap:
              type: object
              additionalProperties: false
              properties:
                impact: {type: string}
                rollover: {type: boolean, nullable: true}
                range_limit: {type: integer}
                delta_v_x: {type: integer}
                delta_v_y: {type: integer}
                unit: {type: string, enum: [m/s, mph, unknown], description: "The unit of the speeds, by assume.euro_ncap_unit. It is absent for km/h."}
            undecoded: {type: boolean, description: "It is true if assume.euro_ncap_layout has kept the data as octets."}
        warnings: *texts
        hex: {type: string}
    Place:
      type: object
      nullable: true
      description: Where the MSD's position is, by map.file. It is null outside the file's area, and if the file gave no answer in time.
      additionalProperties: false
      required: [road, ref, road_distance_m, town, town_distance_m]
      properties:
        road: {type: string, description: Empty if the road has no name}
        ref: {type: string, description: The road's number}
        road_distance_m: {type: integer, nullable: true, description: Null if no road is within 1 km}
        town: {type: string}
        town_distance_m: {type: integer, nullable: true, description: "To its centre; null if none is within 10 km"}
    Position:
      type: object
      nullable: true
      additionalProperties: false
      required: [latitude, longitude]
      properties: {latitude: {type: number}, longitude: {type: number}}
    Location:
      type: object
      description: The network's own estimate
      additionalProperties: false
      required: [latitude, longitude]
      properties: {latitude: {type: number}, longitude: {type: number}, radius: {type: number, description: Metres}, method: {type: string}}
