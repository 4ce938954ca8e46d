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
        expr: uflink_newest_delivered_age_seconds > 1800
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
      - alert: UflinkDroppedFiles
        expr: increase(uflink_dropped_files_total[1h]) > 0
        labels: {severity: critical}
      - alert: UflinkBudgetLow
        expr: uflink_today_bytes / uflink_daily_budget_bytes > 0.9
        labels: {severity: warning}
