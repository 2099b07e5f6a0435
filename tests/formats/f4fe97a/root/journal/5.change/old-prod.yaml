apiVersion: v1
kind: Config
current-context: prod
clusters:
- name: prod
  cluster:
    server: https://rancher.example/k8s/clusters/c-m-4x7
    proxy-url: socks5://127.0.0.1:1080
    tls-server-name: kubernetes.default
    disable-compression: true
contexts:
- name: prod
  context:
    cluster: prod
    user: dev
    extensions:
    - name: kbs
      extension:
        version: 1
        id: "4824b15b84ac695f"
        name: prod
        context: prod
        source:
          files:
          - /tmp/kbs-home/team.yaml
          digest: e0c13f6af8202acd
users:
- name: dev
  user:
    token: sample-dev
