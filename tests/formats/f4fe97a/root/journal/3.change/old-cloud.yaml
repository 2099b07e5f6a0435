apiVersion: v1
kind: Config
current-context: cloud
clusters:
- name: cloud
  cluster:
    server: https://cloud.example
contexts:
- name: cloud
  context:
    cluster: cloud
    user: cloud
    extensions:
    - name: kbs
      extension:
        version: 1
        id: "812a96a16c87254e"
        name: cloud
        context: cloud
        source:
          files:
          - /tmp/kbs-home/cloud.json
          digest: bcb387f2dddee2a8
users:
- name: cloud
  user:
    exec:
      apiVersion: client.authentication.k8s.io/v1
      command: login
      args:
      - one
      interactiveMode: Never
