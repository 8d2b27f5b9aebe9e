#!/usr/bin/env bash
# Runs recipes and `transcribe` on a one-node SLURM cluster on loopback, and compares with local runs.
# Needs root, Debian's slurm-wlm and munge, and the `slurm` extra. It changes no system file.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
chmod 755 "$work"
trap 'kill $(jobs -p) 2>/dev/null; wait; rm -rf "$work"' EXIT

host=$(hostname -s)
export SLURM_CONF=$work/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
MinJobAge=3600
ReturnToService=2
GresTypes=gpu
NodeName=$host NodeAddr=127.0.0.1 CPUs=16 RealMemory=64000 Gres=gpu:2
PartitionName=all Nodes=ALL Default=YES State=UP
PartitionName=gpus Nodes=ALL State=UP
CONF
touch "$work/gpu0" "$work/gpu1"
echo "Name=gpu File=$work/gpu[0-1]" >"$work/gres.conf"
mkdir "$work/state" "$work/spool" "$work/bin"
# Snakemake's plugin hides SLURM_CONF from srun.
printf '#!/bin/sh\nSLURM_CONF=%s exec %s "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$work/bin/srun"
chmod +x "$work/bin/srun"
export PATH=$work/bin:$PATH
(umask 077 && head -c 128 /dev/urandom >"$work/munge.key")
munged --foreground --force --key-file="$work/munge.key" --socket="$work/munge.socket" \
  --pid-file="$work/munge.pid" --seed-file="$work/munge.seed" 2>"$work/munge.log" &
until [[ -S $work/munge.socket ]]; do sleep 0.2; done
slurmctld -D 2>"$work/slurmctld.log" &
slurmd -D -N "$host" 2>"$work/slurmd.log" &
for _ in $(seq 60); do [[ $(sinfo -ho %t 2>/dev/null) == idle ]] && break || sleep 1; done
[[ $(sinfo -ho %t) == idle ]] || { tail "$work"/*.log; exit 1; }

"${PYTHON:-$here/../../.venv/bin/python}" -m pytest "$here/on_slurm.py" --basetemp "$work/runs" "$@"
