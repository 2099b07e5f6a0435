apiVersion: v1
kind: Config
current-context: extra
clusters:
- name: extra
  cluster:
    server: https://extra.example
contexts:
- name: extra
  context:
    cluster: extra
    user: extra
    extensions:
    - name: kbs
      extension:
        version: 1
        id: "0de1fa069bdb4dd9"
        name: extra
        context: extra
        source:
          files:
          - /tmp/kbs-home/extra.json
          digest: "7f50137628903ec5"
users:
- name: extra
  user:
    token: sample-extra
