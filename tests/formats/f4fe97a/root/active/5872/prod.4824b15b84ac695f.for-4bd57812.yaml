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
users:
- name: dev
  user:
    token: sample-dev
