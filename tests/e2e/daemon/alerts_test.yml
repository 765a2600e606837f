# For promtool test rules. Each alert has a gateway that is "well", and one that is "ill".
rule_files: [../../../dist/alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="sealgate",instance="ill"}', values: 1x50 0x10}
      - {series: 'up{job="sealgate",instance="well"}', values: 1x58 0 0}
      - {series: 'sealgate_unusable_files{instance="ill"}', values: 0x50 1x10}
      - {series: 'sealgate_unusable_files{instance="well"}', values: 0x58 1 1}
      - {series: 'up{job="other",instance="well"}', values: 0x60}
      - {series: 'sealgate_healthy{instance="ill",part="store"}', values: 1x50 0x10}
      - {series: 'sealgate_healthy{instance="well",part="store"}', values: 1x59 0}
      - series: 'sealgate_messages_total{instance="ill",direction="outbound",mode="enforce",outcome="defer",profile="none"}'
        values: 0x30 1+1x30
      - series: 'sealgate_messages_total{instance="well",direction="outbound",mode="enforce",outcome="defer",profile="none"}'
        values: 0x54 3x6
      - series: 'sealgate_messages_total{instance="well",direction="outbound",mode="observe",outcome="defer",profile="none"}'
        values: 0+1x60
      - series: 'sealgate_messages_total{instance="ill",direction="outbound",mode="enforce",outcome="reject",profile="none"}'
        values: 0x50 1+1x10
      - series: 'sealgate_messages_total{instance="well",direction="outbound",mode="enforce",outcome="reject",profile="none"}'
        values: 100x50 102x10
      - series: 'sealgate_messages_total{instance="well",direction="outbound",mode="observe",outcome="reject",profile="none"}'
        values: 0+1x60
      - series: 'sealgate_messages_total{instance="well",direction="outbound",mode="enforce",outcome="hold",profile="none"}'
        values: 0+1x60
      - series: 'sealgate_recipients_total{instance="ill",direction="outbound",mode="enforce",outcome="bounce",profile="none"}'
        values: 0x50 1+1x10
      - series: 'sealgate_recipients_total{instance="well",direction="outbound",mode="enforce",outcome="bounce",profile="none"}'
        values: 100x50 102x10
      - {series: 'sealgate_downgrades_total{instance="ill",mode="enforce"}', values: 0x50 1x10}
      - {series: 'sealgate_downgrades_total{instance="well",mode="enforce"}', values: 7x60}
      - {series: 'sealgate_downgrades_total{instance="well",mode="observe"}', values: 0+1x60}
      - {series: 'sealgate_verdicts_total{instance="ill",verdict="fail"}', values: 0x50 1+1x10}
      - {series: 'sealgate_verdicts_total{instance="well",verdict="fail"}', values: 0x50 1x10}
      - {series: 'sealgate_verdicts_total{instance="well",verdict="pass"}', values: 0+9x60}
      - {series: 'sealgate_message_duration_seconds_bucket{instance="ill",direction="inbound",le="5"}', values: 0+5x60}
      - {series: 'sealgate_message_duration_seconds_bucket{instance="ill",direction="inbound",le="10"}', values: 0+10x60}
      - {series: 'sealgate_message_duration_seconds_bucket{instance="ill",direction="inbound",le="+Inf"}', values: 0+10x60}
      - {series: 'sealgate_message_duration_seconds_bucket{instance="well",direction="inbound",le="5"}', values: 0+19x60}
      - {series: 'sealgate_message_duration_seconds_bucket{instance="well",direction="inbound",le="10"}', values: 0+20x60}
      - {series: 'sealgate_message_duration_seconds_bucket{instance="well",direction="inbound",le="+Inf"}', values: 0+20x60}
      - {series: 'sealgate_identity_daysleft{instance="ill",address="a@a.example",profile="gost"}', values: 29x60}
      - {series: 'sealgate_identity_daysleft{instance="ill",address="b@a.example",profile="gost"}', values: -2x60}
      - {series: 'sealgate_identity_daysleft{instance="well",address="a@a.example",profile="gost"}', values: 31x60}
      - {series: 'sealgate_identity_daysleft{instance="well",address="b@a.example",profile="gost"}', values: -400x60}
      - {series: 'sealgate_identity_daysleft{instance="ill",address="c@a.example",profile="gost"}', values: 0x60}
      - {series: 'sealgate_identity_revoked{instance="ill",address="a@a.example",profile="gost"}', values: 0x60}
      - {series: 'sealgate_identity_revoked{instance="ill",address="c@a.example",profile="gost"}', values: 1x60}
      - {series: 'sealgate_identity_revoked{instance="well",address="a@a.example",profile="gost"}', values: 0x60}
      - {series: 'sealgate_partner_daysleft{instance="ill",address="b@b.example"}', values: 29x60}
      - {series: 'sealgate_partner_daysleft{instance="well",address="b@b.example"}', values: 31x60}
      - {series: 'sealgate_archive_daysleft{instance="ill",rule="bank"}', values: -1x60}
      - {series: 'sealgate_archive_daysleft{instance="well",rule="bank"}', values: 31x60}
      - {series: 'sealgate_pending_certificates{instance="ill",partner="known"}', values: 1x60}
      - {series: 'sealgate_pending_certificates{instance="well",partner="known"}', values: 0x60}
      - {series: 'sealgate_pending_certificates{instance="ill",partner="new"}', values: 1x60}
      - {series: 'sealgate_pending_certificates{instance="well",partner="new"}', values: 0x60}
      - {series: 'sealgate_pending_limits_reached{instance="ill"}', values: 1x60}
      - {series: 'sealgate_pending_limits_reached{instance="well"}', values: 0x60}
      - {series: 'sealgate_revocation_remaining_seconds{instance="ill",source="crl"}', values: 1200-60x60}
      - {series: 'sealgate_revocation_remaining_seconds{instance="well",source="crl"}', values: 3300-60x60}
      - {series: 'sealgate_last_reload_successful{instance="ill"}', values: 1x50 0x10}
      - {series: 'sealgate_last_reload_successful{instance="well"}', values: 1x58 0 0}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 1h
        exp_samples:
          - {labels: '{alertname="SealgateDown",instance="ill"}', value: 1}
          - {labels: '{alertname="SealgateUnhealthy",instance="ill"}', value: 1}
          - {labels: '{alertname="SealgateDefersMail",instance="ill"}', value: 1}
          - {labels: '{alertname="SealgateRejectsMail",instance="ill"}', value: 1}
          - {labels: '{alertname="SealgateBouncesMail",instance="ill"}', value: 1}
          - {labels: '{alertname="SealgateDowngradesMail",instance="ill"}', value: 1}
          - {labels: '{alertname="SealgateSignaturesFail",instance="ill"}', value: 1}
          - {labels: '{alertname="SealgateSlow",instance="ill"}', value: 1}
          - {labels: '{alertname="SealgateIdentityRevoked",instance="ill"}', value: 1}
          - {labels: '{alertname="SealgateIdentityExpires",instance="ill"}', value: 2}
          - {labels: '{alertname="SealgatePartnerExpires",instance="ill"}', value: 1}
          - {labels: '{alertname="SealgateArchiveExpires",instance="ill"}', value: 1}
          - {labels: '{alertname="SealgateRenewalPending",instance="ill"}', value: 1}
          - {labels: '{alertname="SealgateCertificatePending",instance="ill"}', value: 1}
          - {labels: '{alertname="SealgatePendingFull",instance="ill"}', value: 1}
          - {labels: '{alertname="SealgateRevocationDataStale",instance="ill"}', value: 1}
          - {labels: '{alertname="SealgateReloadFailed",instance="ill"}', value: 1}
          - {labels: '{alertname="SealgateFileUnusable",instance="ill"}', value: 1}
    alert_rule_test:
      - alertname: SealgateIdentityExpires
        eval_time: 1h
        exp_alerts:
          - exp_labels: {instance: ill, address: a@a.example, profile: gost, severity: warning}
            exp_annotations: {summary: "The gost certificate of a@a.example has 29 days left. Renew it."}
          - exp_labels: {instance: ill, address: b@a.example, profile: gost, severity: warning}
            exp_annotations: {summary: "The gost certificate of b@a.example has -2 days left. Renew it."}

  - interval: 5m
    input_series:
      - {series: 'sealgate_observing{instance="ill"}', values: 1x290}
      - {series: 'sealgate_observing{instance="well"}', values: 0x200 1x90}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 24h5m
        exp_samples:
          - {labels: '{alertname="SealgateOnlyObserves",instance="ill"}', value: 1}
