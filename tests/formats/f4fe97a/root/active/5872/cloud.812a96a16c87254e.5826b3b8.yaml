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
users:
- name: cloud
  user:
    exec:
      apiVersion: client.authentication.k8s.io/v1
      command: /tmp/kbs-home/bin/kbs
      args:
      - one
      interactiveMode: Never
      env:
      - name: KBS_PLUGIN
        value: login
      - name: KBS_TOKENS
        value: /tmp/kbs-home/.config/kbs/cache/tokens/812a96a16c87254e/baa87b4521497367
