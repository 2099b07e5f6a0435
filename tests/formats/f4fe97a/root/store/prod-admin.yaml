apiVersion: v1
kind: Config
current-context: prod-admin
clusters:
- name: prod
  cluster:
    server: https://rancher.example/k8s/clusters/c-m-4x7
    proxy-url: socks5://127.0.0.1:1080
    tls-server-name: kubernetes.default
    disable-compression: true
contexts:
- name: prod-admin
  context:
    cluster: prod
    user: admin
    namespace: kube-system
    extensions:
    - name: kbs
      extension:
        version: 1
        id: "8b0bbed677636cb0"
        name: prod-admin
        context: prod-admin
        source:
          files:
          - /tmp/kbs-home/team.yaml
          digest: c5085dc46dba4d54
users:
- name: admin
  user:
    token: sample-admin
    as: operator
    as-groups:
    - system:masters
