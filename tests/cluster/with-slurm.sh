#!/usr/bin/env bash
# Run a command beside a SLURM of two nodes. Needs root and Debian's slurm-wlm, munge and iproute2.
# The controller and each node get their own network, mount and process namespaces: they reach
# nothing else on the machine, and the kernel ends them when the command ends.
# Killing the process in $SLURM_TEST_STATE/<node>.pid switches that node off.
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
hostname login
ip link set lo up
ip link add switch type bridge
ip address add 192.0.2.10/24 dev switch
ip link set switch up

# These mounts are seen only inside. The executor drops SLURM_CONF from jobs.
printf '%s\n' "127.0.0.1 localhost" "192.0.2.10 login" 192.0.2.{"1 node1","2 node2"} >"$state/hosts"
mount --bind "$state/hosts" /etc/hosts
mount -t tmpfs private /run
mount -t tmpfs private /etc/slurm
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=dynconn
SlurmctldHost=login
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/%n
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd-%n.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory,CR_LLN
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
SlurmdTimeout=15
JobRequeue=0
MinJobAge=43200
NodeName=node[1-2] CPUs=4 RealMemory=32000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF

mkdir "$state"/{controller,node1,node2}
mungekey --create --keyfile "$state/munge.key"
munged --force --socket "$state/munge.socket" --key-file "$state/munge.key" \
    --pid-file "$state/munged.pid" --log-file "$state/munged.log" --seed-file "$state/munged.seed"
slurmctld
for n in 1 2; do
    ip netns add node$n
    ip link add port$n type veth peer name cable netns node$n
    ip link set port$n master switch up
    ip -n node$n address add 192.0.2.$n/24 dev cable
    ip -n node$n link set cable up
    ip -n node$n link set lo up
    nsenter --net=/run/netns/node$n unshare --uts --pid --fork --mount-proc --kill-child \
        bash -c "hostname node$n; slurmd -D & wait" >/dev/null 2>&1 &
    echo $! >"$state/node$n.pid"
    disown
done
for _ in $(seq 60); do
    if [ "$(sinfo --noheader --format '%D %T')" = "2 idle" ]; then
        "$@"
        exit
    fi
    sleep 1
done
tail "$state"/*.log >&2
exit 1
