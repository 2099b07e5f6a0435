apiVersion: v1
kind: Config
current-context: visitor
clusters:
- name: visitor
  cluster:
    server: https://visitor.example
contexts:
- name: visitor
  context:
    cluster: visitor
    user: visitor
users:
- name: visitor
  user:
    token: sample-visitor
