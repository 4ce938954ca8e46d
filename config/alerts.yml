# Example Prometheus rules. Scrape the `http` address of each daemon in a job named uflink.
groups:
  - name: uflink
    rules:
      - alert: UflinkNotRunning
        expr: up{job="uflink"} == 0
        for: 5m
        labels: {severity: critical}
      - alert: UflinkLinkDown
        expr: uflink_alarm{kind="link-down"} == 1
        for: 30m
        labels: {severity: critical}
        annotations: {summary: "The link to {{ $labels.peer }} is down"}
      - alert: UflinkPathTrouble
        expr: uflink_alarm{kind=~"path-down|duplicate"} == 1
        for: 30m
        labels: {severity: warning}
      - alert: UflinkRadarSilent
        expr: uflink_alarm{kind="radar-silent"} == 1
        labels: {severity: warning}
        annotations: {summary: "The radar {{ $labels.peer }} writes no files"}
      - alert: UflinkVolumesStale
        expr: uflink_newest_delivered_age_seconds > 1800 unless uflink_ship_away == 1
        for: 10m
        labels: {severity: warning}
      - alert: UflinkCannotWork
        expr: uflink_alarm{kind=~"storage|worker-stuck|hook"} == 1
        for: 5m
        labels: {severity: critical}
      - alert: UflinkFilesNotSent
        expr: uflink_alarm{kind=~"folder|overlooked|unsent|refused"} == 1
        for: 5m
        labels: {severity: critical}
      - alert: UflinkClockWrong
        expr: uflink_alarm{kind="clock"} == 1
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The scans of {{ $labels.peer }} are dated ahead"}
      - alert: UflinkNoLayers
        expr: uflink_alarm{kind="no-layers"} == 1
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Volumes go without their layers or alerts; `uflink status` says why"}
      - alert: UflinkDegraded
        expr: uflink_alarm{kind="degraded"} == 1
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Files cost more airtime than they need to; `uflink status` says why"}
      - alert: UflinkDroppedFiles
        expr: increase(uflink_dropped_files_total[1h]) > 0
        labels: {severity: critical}
      - alert: UflinkShipDroppedFiles
        expr: uflink_alarm{kind="dropped", peer!=""} == 1
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.peer }} has dropped files; see `uflink files`"}
      - alert: UflinkShipHeld
        expr: uflink_alarm{kind=~"paused|budget-spent|other"} == 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.peer }}: {{ $labels.kind }}"}
      - alert: UflinkBudgetLow
        expr: uflink_today_bytes / uflink_daily_budget_bytes > 0.9
        labels: {severity: warning}
      - alert: UflinkShipBudgetLow
        expr: uflink_ship_today_bytes / uflink_ship_daily_budget_bytes > 0.9 unless uflink_ship_away == 1
        labels: {severity: warning}
      - alert: UflinkMonthWillRunShort
        expr: uflink_month_forecast_bytes >= uflink_monthly_budget_bytes
        for: 1d
        labels: {severity: warning}
      - alert: UflinkRequestsWaiting
        expr: uflink_open_requests > 0 unless uflink_ship_away == 1
        for: 6h
        labels: {severity: warning}
