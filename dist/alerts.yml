# Example Prometheus alert rules for sealgate. List this file under rule_files in prometheus.yml, and name the
# scrape job "sealgate". The thresholds are for a small site; raise them if you have more mail.
groups:
  - name: sealgate
    rules:
      - alert: SealgateDown
        expr: up{job="sealgate"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "sealgate on {{ $labels.instance }} does not answer, so the MTA defers mail. Read its log."

      - alert: SealgateUnhealthy
        expr: sealgate_healthy == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "sealgate cannot use its {{ $labels.part }}. /health names the cause."

      # Mail that waits for a certificate has the outcome "hold", and does not set off this alert.
      - alert: SealgateDefersMail
        expr: sum without (profile) (increase(sealgate_messages_total{mode="enforce",outcome="defer"}[10m])) > 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "sealgate keeps deferring {{ $labels.direction }} mail. Search its log for action=defer."

      - alert: SealgateRejectsMail
        expr: sum without (profile) (increase(sealgate_messages_total{mode="enforce",outcome="reject"}[30m])) > 5
        labels: {severity: warning}
        annotations:
          summary: "sealgate rejects {{ $labels.direction }} mail. Search its log for action=reject."

      - alert: SealgateBouncesMail
        expr: sum without (profile) (increase(sealgate_recipients_total{mode="enforce",outcome="bounce"}[30m])) > 5
        labels: {severity: warning}
        annotations:
          summary: "sealgate bounces mail for recipients without a certificate. Search its log for action=bounce."

      - alert: SealgateDowngradesMail
        expr: increase(sealgate_downgrades_total{mode="enforce"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Mail left unencrypted because a certificate is revoked or blocked. Search the log for downgrade, and ask the recipient for a new certificate."

      - alert: SealgateSignaturesFail
        expr: increase(sealgate_verdicts_total{verdict="fail"}[1h]) > 5
        labels: {severity: warning}
        annotations:
          summary: "Signatures fail. Something may change mail before sealgate. Search its log for smime=fail."

      - alert: SealgateSlow
        expr: histogram_quantile(0.9, rate(sealgate_message_duration_seconds_bucket[10m])) > 5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "A tenth of {{ $labels.direction }} mail takes over 5 s. Check the servers that sealgate asks."

      - alert: SealgateIdentityRevoked
        expr: sealgate_identity_revoked == 1
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.profile }} certificate of {{ $labels.address }} is revoked or blocked. Replace it, or retire it."

      # This alert stops 30 days after the certificate has expired, or when you retire it.
      - alert: SealgateIdentityExpires
        expr: (sealgate_identity_daysleft < 30 > -30) unless sealgate_identity_revoked == 1
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.profile }} certificate of {{ $labels.address }} has {{ $value }} days left. Renew it."

      - alert: SealgatePartnerExpires
        expr: sealgate_partner_daysleft < 30
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.profile }} certificate of the partner {{ $labels.address }} has {{ $value }} days left. Ask for a new one."

      - alert: SealgateArchiveExpires
        expr: sealgate_archive_daysleft < 30
        labels: {severity: warning}
        annotations:
          summary: "An archive certificate of rule {{ $labels.rule }} has {{ $value }} days left. Add the new one to also_encrypt_to."

      - alert: SealgateRenewalPending
        expr: sealgate_pending_certificates{partner="known"} > 0
        labels: {severity: warning}
        annotations:
          summary: "A new certificate of a known partner waits for approval. Run sealgate cert pending."

      - alert: SealgateCertificatePending
        expr: sealgate_pending_certificates{partner="new"} > 0
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "Certificates of new partners wait for approval. Run sealgate cert pending."

      - alert: SealgatePendingFull
        expr: sealgate_pending_limits_reached > 0
        labels: {severity: warning}
        annotations:
          summary: "Too many certificates are pending, so further ones are not kept. Run sealgate check."

      - alert: SealgateRevocationDataStale
        expr: sealgate_revocation_remaining_seconds < 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Revocation data ({{ $labels.source }}) is out of date. Replace the file, or check the CA's server."

      - alert: SealgateReloadFailed
        expr: sealgate_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "sealgate runs on its old policy, and would not start with the new one. Run sealgate check."

      - alert: SealgateFileUnusable
        expr: sealgate_unusable_files > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "sealgate cannot use a file that has changed, and would not start with it. Run sealgate check."

      - alert: SealgateOnlyObserves
        expr: sealgate_observing == 1
        for: 1d
        labels: {severity: info}
        annotations:
          summary: "sealgate protects no mail. When the trial is over, remove mode = observe."
