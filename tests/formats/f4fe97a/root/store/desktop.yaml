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
          other: "a working copy"
          digest: "0a706117bce2c2b0"
        login: "43f7cbf900f4e3a5"
users:
- name: desktop
  user:
    token: sample-desktop
