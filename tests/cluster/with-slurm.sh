#!/usr/bin/env bash
# Run a command beside a one-node SLURM. Needs root and Debian's slurm-wlm, munge and iproute2.
# The daemons get their own network, mount and process namespaces: they reach nothing else on the
# machine, and the kernel ends them when the command ends.
set -euo pipefail

if [ -z "${SLURM_TEST_STATE:-}" ]; then
    for tool in slurmctld slurmd munged ip unshare; do
        command -v $tool >/dev/null || { echo "$tool is missing: see docs/cluster.md" >&2; exit 1; }
    done
    SLURM_TEST_STATE=$(mktemp -d)
    export SLURM_TEST_STATE
    trap 'rm -rf "$SLURM_TEST_STATE"' EXIT
    unshare --net --uts --pid --fork --mount-proc --kill-child bash "$0" "$@"
    exit
fi

state=$SLURM_TEST_STATE
chmod 755 "$state"
hostname localhost
ip link set lo up
# SLURM resolves no address, not even loopback's, on a host without a second interface.
ip link add node type veth peer name peer
ip address add 192.0.2.1/30 dev node
ip link set node up

mount -t tmpfs private /etc/slurm  # seen only inside; the executor drops SLURM_CONF from jobs
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=dynconn
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=43200
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=32000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF

mkdir "$state/controller" "$state/node"
mungekey --create --keyfile "$state/munge.key"
munged --force --socket "$state/munge.socket" --key-file "$state/munge.key" \
    --pid-file "$state/munged.pid" --log-file "$state/munged.log" --seed-file "$state/munged.seed"
slurmctld
slurmd
for _ in $(seq 60); do
    if [ "$(sinfo --noheader --format %T)" = idle ]; then
        "$@"
        exit
    fi
    sleep 1
done
tail "$state"/*.log >&2
exit 1
