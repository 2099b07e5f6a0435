#!/bin/sh
# An external provider with one cluster.
case $1 in
  list) echo '{"clusters": [{"name": "cloud"}]}' ;;
  kubeconfig) cat "$HOME/cloud.yaml" ;;
esac
