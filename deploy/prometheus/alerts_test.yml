# For promtool test rules. Each alert is quiet in the 9th minute, and fires in the 18th.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="psap-sip",instance="a"}', values: 1x10 0x10}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapNodeDown",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapNodeDown",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'psap_ready{job="psap-sip",instance="a"}', values: 1x10 0x10}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapNoNodeTakesCalls",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapNoNodeTakesCalls",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'psap_ready{job="psap-sip",instance="a"}', values: 1x10 0x10}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapNodeNotReady",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapNodeNotReady",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'psap_calls_ended_total{job="psap-sip",instance="a",reason="caller_hung_up",unattended="true"}', values: 0x15 1x5}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapCallUnattended",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapCallUnattended",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'psap_calls_ended_total{job="psap-sip",instance="a",reason="node_lost",unattended="true"}', values: _x16 1x4}
      - {series: 'process_start_time_seconds{job="psap-sip",instance="a"}', values: _x16 950x4}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapCallUnattended",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapCallUnattended",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'psap_oldest_wait_seconds{job="psap-sip",instance="a"}', values: 30x10 31x10}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapCallerWaits",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapCallerWaits",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'psap_calls_turned_away_total{job="psap-sip",instance="a"}', values: 0x15 1x5}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapCallsTurnedAway",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapCallsTurnedAway",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'psap_operator_failures_total{job="psap-sip",instance="a"}', values: 0x5 2x9 7x5}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapOperatorsFail",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapOperatorsFail",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'psap_registrations_failing{job="psap-sip",instance="a"}', values: 0x10 1x10}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapRegistrationFails",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapRegistrationFails",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'psap_sip_unreadable_total{job="psap-sip",instance="a"}', values: 0x15 1x5}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapSIPUnreadable",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapSIPUnreadable",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'psap_fallbacks_total{job="psap-sip",instance="a",reason="t8"}', values: 0x15 1x5}
      - {series: 'psap_fallbacks_total{job="psap-sip",instance="a",reason="t4"}', values: 0+1x20}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapTransferFailed",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapTransferFailed",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'psap_frames_total{job="psap-sip",instance="a"}', values: 0+3000x20}
      - {series: 'psap_frames_late_total{job="psap-sip",instance="a"}', values: 0+10x10 200+100x10}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapCPUShort",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapCPUShort",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'psap_store_up{job="psap-sip",instance="a"}', values: 1x10 0x10}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapDatabaseAway",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapDatabaseAway",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'psap_spool_depth{job="psap-sip",instance="a"}', values: 3x10 500x10}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapDatabaseAway",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapDatabaseAway",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'psap_spool_up{job="psap-sip",instance="a"}', values: 1x10 0x10}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapSpoolFails",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapSpoolFails",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'psap_spool_dropped_total{job="psap-sip",instance="a"}', values: 0x10 1x10}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapRecordsDropped",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapRecordsDropped",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'psap_recordings_failed_total{job="psap-sip",instance="a"}', values: 0x15 1x5}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapRecordingsFail",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapRecordingsFail",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'psap_webhook_attempts_total{job="psap-sip",instance="a",ok="false"}', values: 0x10 1+1x10}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PsapWebhookFails",alertstate="firing"})', eval_time: 9m}
      - {expr: 'count(ALERTS{alertname="PsapWebhookFails",alertstate="firing"})', eval_time: 18m, exp_samples: [{value: 1}]}
