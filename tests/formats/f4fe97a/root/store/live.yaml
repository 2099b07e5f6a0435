apiVersion: v1
kind: Config
current-context: live
clusters:
- name: live
  cluster:
    server: https://live.example
contexts:
- name: live
  context:
    cluster: live
    user: live
    extensions:
    - name: kbs
      extension:
        version: 1
        id: d7016f310da89dd6
        name: live
        context: live
        labels:
          read-only: "true"
        source:
          files:
          - /tmp/kbs-home/live.json
          digest: ee4b54c6cd84ed36
users:
- name: live
  user:
    token: sample-live
