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
    extensions:
    - name: kbs
      extension:
        version: 1
        id: "5eb0c4e4cccbd351"
        name: staging
        context: staging
        env:
          AWS_PROFILE: staging
        source:
          files:
          - /tmp/kbs-home/team.yaml
          digest: "815eb3aacd591af2"
users:
- name: dev
  user:
    token: sample-dev
