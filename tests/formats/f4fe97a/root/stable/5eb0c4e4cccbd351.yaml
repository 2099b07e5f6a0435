apiVersion: v1
kind: Config
current-context: staging
clusters:
- name: staging
  cluster:
    server: https://staging.k8s.example:6443
    certificate-authority-data: c3RhZ2luZy1jYQ==
contexts:
- name: staging
  context:
    cluster: staging
    user: dev
    namespace: web
users:
- name: dev
  user:
    token: sample-dev
