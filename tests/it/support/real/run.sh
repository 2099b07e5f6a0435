#!/usr/bin/env bash
# Runs etcd and kube-apiserver in the working folder until stdin closes, which it does however the
# tests end. Then it removes the folder. The arguments go to kube-apiserver. ETCD and
# KUBE_APISERVER name the programs.
set -u
trap '' HUP INT TERM

# Sockets in this folder. etcd wants their names to look like addresses.
clients=unix://localhost:1
peers=unix://localhost:2
"$ETCD" --data-dir etcd --unsafe-no-fsync --listen-client-urls $clients --advertise-client-urls $clients \
  --listen-peer-urls $peers --initial-advertise-peer-urls $peers --initial-cluster default=$peers \
  >etcd.log 2>&1 &
database=$!
"$KUBE_APISERVER" --etcd-servers $clients "$@" >server.log 2>&1 &
server=$!

cat >/dev/null
kill -KILL $database $server 2>/dev/null
wait
rm -rf "$PWD"
