# Alert rules for psap-sip. They expect its scrape job to be named psap-sip.
groups:
  - name: psap-sip-calls
    rules:
      - alert: PsapNodeDown
        expr: up{job="psap-sip"} == 0
        for: 30s
        labels: {severity: critical}
        annotations: {summary: The node does not answer.}
      - alert: PsapNoNodeTakesCalls
        expr: absent(psap_ready == 1)
        for: 15s
        labels: {severity: critical}
        annotations: {summary: "Every node is down, full or draining."}
      - alert: PsapNodeNotReady
        expr: psap_ready == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: The node is full or draining.}
      # A restarted node counts its lost calls at once, so Prometheus never sees the counter at 0.
      # The second condition covers that case.
      - alert: PsapCallUnattended
        expr: >-
          increase(psap_calls_ended_total{unattended="true"}[5m]) > 0
          or (psap_calls_ended_total{unattended="true"} > 0 and on (job, instance) time() - process_start_time_seconds < 300)
        labels: {severity: critical}
        annotations: {summary: A call ended while no person had it. Call it back from the console.}
      - alert: PsapCallerWaits
        expr: psap_oldest_wait_seconds > 30
        labels: {severity: critical}
        annotations: {summary: A caller has waited for a person for over 30 s.}
      - alert: PsapCallsTurnedAway
        expr: increase(psap_calls_turned_away_total[5m]) > 0
        labels: {severity: warning}
        annotations: {summary: Calls got 503.}
      - alert: PsapOperatorsFail
        expr: increase(psap_operator_failures_total[5m]) > 3
        labels: {severity: warning}
        annotations: {summary: Targets are busy or dead.}
      - alert: PsapRegistrationFails
        expr: psap_registrations_failing > 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: A trunk or PBX may not reach this node.}
      - alert: PsapSIPUnreadable
        expr: increase(psap_sip_unreadable_total[5m]) > 0
        labels: {severity: warning}
        annotations: {summary: A trunk sends SIP that cannot be read. The log says what is wrong.}
      - alert: PsapTransferFailed
        expr: increase(psap_fallbacks_total{reason="t8"}[1h]) > 0
        labels: {severity: warning}
        annotations: {summary: "An in-band transfer began and gave no MSD. Check the tables, and the path for echo cancelling."}
      - alert: PsapCPUShort
        expr: rate(psap_frames_late_total[5m]) / rate(psap_frames_total[5m]) > 0.01
        labels: {severity: warning}
        annotations: {summary: Over 1 % of audio frames leave late.}

  - name: psap-sip-records
    rules:
      - alert: PsapDatabaseAway
        expr: psap_store_up == 0 or psap_spool_depth > 100
        for: 30s
        labels: {severity: warning}
        annotations: {summary: The database is away or slow. Records wait in the spool.}
      - alert: PsapSpoolFails
        expr: psap_spool_up == 0
        labels: {severity: critical}
        annotations: {summary: "The spool cannot be written. If the database goes too, MSDs reach only the log."}
      - alert: PsapRecordsDropped
        expr: psap_spool_dropped_total > 0
        labels: {severity: critical}
        annotations: {summary: "The spool was full, and records were lost."}
      - alert: PsapRecordingsFail
        expr: increase(psap_recordings_failed_total[15m]) > 0
        labels: {severity: warning}
        annotations: {summary: Recordings cannot be written.}
      - alert: PsapWebhookFails
        expr: increase(psap_webhook_attempts_total{ok="false"}[10m]) > 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: A webhook refuses events. GET /v1/webhooks has the error.}
