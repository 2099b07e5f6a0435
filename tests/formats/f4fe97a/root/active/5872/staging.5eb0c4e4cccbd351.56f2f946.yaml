apiVersion: v1
kind: Config
current-context: staging
clusters:
- name: staging
  cluster:
    server: https://staging.k8s.example:6443
    certificate-authority-data: c3RhZ2luZy1jYQ==
- name: prod
  cluster:
    server: https://rancher.example/k8s/clusters/c-m-4x7
    proxy-url: socks5://127.0.0.1:1080
    tls-server-name: kubernetes.default
    disable-compression: true
contexts:
- name: staging
  context:
    cluster: staging
    user: dev
    namespace: web
- name: prod-admin
  context:
    cluster: prod
    user: admin
    namespace: kube-system
users:
- name: dev
  user:
    token: sample-dev
- name: admin
  user:
    token: sample-admin
    as: operator
    as-groups:
    - system:masters
