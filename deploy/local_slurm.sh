#!/usr/bin/env bash
# Run one command beside a private one-node Slurm that listens on loopback only.
#
#     deploy/local_slurm.sh survey-fit run FILES -o out.zarr --cluster slurm --interface lo
#
# It needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
set -euo pipefail

home=$(mktemp -d)
node=$(hostname -s)
daemons=()

finish() {
  # This configuration is private, so every job in it is ours.
  timeout 5 scancel --partition=all 2>/dev/null || true
  for _ in {1..20}; do
    [ -z "$(timeout 2 squeue --noheader 2>/dev/null)" ] && break
    sleep 0.5
  done
  [ ${#daemons[@]} -eq 0 ] || kill "${daemons[@]}" 2>/dev/null || true
  wait
  rm -rf "$home"
}

launch() {
  "$@" >"$home/$1.log" 2>&1 &
  daemons+=("$!")
}

await() {
  for _ in {1..150}; do
    if "$@" >/dev/null 2>&1; then return; fi
    sleep 0.2
  done
  echo "Slurm did not start:" >&2
  tail -n 5 "$home"/*.log >&2
  exit 1
}

node_is_idle() { sinfo --noheader --states=idle --format=%n | grep -q .; }
free_port() { python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'; }

export SLURM_CONF="$home/slurm.conf"
trap finish EXIT
chmod a+rx "$home"
install -m 600 <(head -c 256 /dev/urandom) "$home/key"
mkdir "$home/controller" "$home/node"
printf '%s\n' >"$SLURM_CONF" \
  "ClusterName=survey-fit" \
  "SlurmUser=$(id -un)" \
  "AuthInfo=socket=$home/auth" \
  "SlurmctldHost=$node(127.0.0.1)" \
  "SlurmctldPort=$(free_port)" \
  "SlurmdPort=$(free_port)" \
  "CommunicationParameters=NoInAddrAny,NoCtldInAddrAny" \
  "StateSaveLocation=$home/controller" \
  "SlurmctldPidFile=$home/controller/pid" \
  "SlurmdSpoolDir=$home/node" \
  "SlurmdPidFile=$home/node/pid" \
  "ProctrackType=proctrack/linuxproc" \
  "SelectType=select/cons_tres" \
  "SelectTypeParameters=CR_CPU" \
  "SchedulerParameters=batch_sched_delay=0,sched_min_interval=0" \
  "SlurmdParameters=config_overrides" \
  "NodeName=$node NodeAddr=127.0.0.1 CPUs=4 RealMemory=32000" \
  "PartitionName=all Nodes=$node Default=YES"

launch munged -F -f --key-file "$home/key" --socket "$home/auth" \
  --pid-file "$home/auth.pid" --seed-file "$home/auth.seed"
await test -S "$home/auth"
launch slurmctld -D
launch slurmd -D
await node_is_idle
"$@"
