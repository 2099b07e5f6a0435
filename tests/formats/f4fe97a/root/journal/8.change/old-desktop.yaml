apiVersion: v1
kind: Config
current-context: desktop
clusters:
- name: desktop
  cluster:
    server: https://desktop.example
contexts:
- name: desktop
  context:
    cluster: desktop
    user: desktop
    extensions:
    - name: kbs
      extension:
        version: 1
        id: "54513efb98933ffd"
        name: desktop
        context: desktop
        source:
          files:
          - /tmp/kbs-home/.kube/config
          digest: "0a706117bce2c2b0"
users:
- name: desktop
  user:
    token: sample-desktop
