# Alerting rules for a scrape job named sprtmon.
groups:
  - name: sprtmon
    rules:
      - alert: SprtmonDown
        expr: up{job="sprtmon"} == 0
        for: 2m
        annotations:
          summary: sprtmon is down, so no failure is being recorded.
      - alert: StoreFailing
        expr: min without (operation) (sprtmon_store_up) == 0
        for: 2m
        annotations:
          summary: sprtmon cannot use its database, so no failure is being recorded.
      - alert: SourceFailing
        # One worker that reads the source is enough.
        expr: max by (job, kind, source) (sprtmon_source_up) == 0
        for: 5m
        annotations:
          summary: "Events are not being read from {{ $labels.source }}; see sprtmon's log."
      - alert: ComponentRejected
        expr: sprtmon_verdict{verdict="reject"} == 1
        annotations:
          summary: "{{ $labels.component }} was rejected."
      - alert: ComponentRegressed
        expr: sprtmon_doubt{code="regressed"} == 1
        annotations:
          summary: "{{ $labels.component }} got worse after its accept."
      - alert: AcceptInDoubt
        expr: sprtmon_doubt{code!="regressed"} == 1 and on (component) sprtmon_verdict{verdict="accept"} == 1
        for: 15m
        annotations:
          summary: "The accept of {{ $labels.component }} is in doubt: {{ $labels.code }}."
      - alert: ComponentSilent
        expr: sprtmon_silent == 1
        annotations:
          summary: "{{ $labels.component }} has gone silent, and its clock is stopped."
      - alert: AlertsNotDelivered
        expr: sprtmon_outbox_age_seconds > 600
        annotations:
          summary: A verdict has not reached its destination; see `sprtmon alerts list`.
      - alert: MessagesSetAside
        expr: delta(sprtmon_set_aside[1h]) > 0
        annotations:
          summary: Events could not be stored; see `sprtmon set-aside`.
