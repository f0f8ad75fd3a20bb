#!/usr/bin/env bash
# Runs a command beside a two-node Slurm of its own, and then stops that Slurm.
#
#   tests/passes/with_slurm.sh COMMAND...
#
# The command and the controller share a new network namespace, and each node has another, on one bridge. None has
# a route out, and SLURM_CONF points every client at the controller, so a real cluster is never asked anything.
set -euo pipefail
PATH=$PATH:/usr/sbin
node=$(realpath "$(dirname "$0")/slurm_node.sh")

if [ "${1-}" != --inside ]; then
  if [ "$(id -u)" -ne 0 ]; then
    echo "Only root can make the nodes' network namespaces. Run this as root in a container." >&2
    exit 1
  fi
  if ! hash sbatch slurmctld slurmd munged ip 2>/dev/null; then
    if hash sbatch 2>/dev/null; then  # Packages must not change a real cluster's node.
      echo "Slurm's daemons or ip are missing. Install slurm-wlm, munge and iproute2." >&2
      exit 1
    fi
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
      slurmctld slurmd slurm-client munge iproute2 >/dev/null
  fi
  exec unshare --net --uts --mount "$0" --inside "$@"
fi
shift
for variable in $(compgen -e | grep -E '^(SLURM|SBATCH|SQUEUE|SCANCEL|SINFO)_'); do unset "$variable"; done

folder=$(mktemp -d /tmp/slurm.XXXXXX)  # A socket's path must be short.
chmod 755 "$folder"
export SLURM_CONF=$folder/slurm.conf ROBUSTAM_TEST_SLURM=$folder
daemons=()

# shellcheck disable=SC2329  # The trap calls it.
stop() {
  if [ -e "$folder/up" ]; then
    scancel --user "$(id -u)" || true
    for _ in {1..50}; do [ -n "$(squeue --noheader --states=running)" ] || break; sleep 0.2; done
  fi
  for name in node1 node2; do "$node" kill "$name" || true; done
  for daemon in "${daemons[@]}"; do
    kill "$daemon" 2>/dev/null || true
    wait "$daemon" || true
  done
  umount /etc/hosts || true
  rm -rf "$folder"
}
trap stop EXIT

# These mounts are seen only from here.
hostname head
printf '127.0.0.1 localhost\n10.0.0.10 head\n10.0.0.1 node1\n10.0.0.2 node2\n' >"$folder/hosts"
mount --bind "$folder/hosts" /etc/hosts
mkdir -p /run/netns
mount -t tmpfs tmpfs /run/netns
ip link set lo up
ip link add name switch up type bridge
ip address add 10.0.0.10/24 dev switch
for number in 1 2; do
  ip netns add "node$number"
  ip link add name "node$number" master switch type veth peer name eth0 netns "node$number"
  ip -netns "node$number" address add "10.0.0.$number/24" dev eth0
  ip -netns "node$number" link set eth0 up
  ip -netns "node$number" link set lo up
done

mkdir "$folder/state"
echo "CgroupPlugin=cgroup/v1" >"$folder/cgroup.conf"
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=head
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/%n.spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/%n.pid
PlugStackConfig=$folder/plugstack.conf
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
KillWait=2
MessageTimeout=4
TCPTimeout=1
SlurmdTimeout=8
ReturnToService=2
NodeName=node[1-2] CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP PriorityTier=1 LLN=YES
PartitionName=urgent Nodes=ALL State=UP PriorityTier=2
PartitionName=short Nodes=ALL State=UP MaxTime=1
END

(umask 077 && head -c 128 /dev/urandom >"$folder/munge.key")
munged --foreground --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
  --pid-file="$folder/munged.pid" --seed-file="$folder/munged.seed" >"$folder/munged.log" 2>&1 &
daemons=($!)
for _ in {1..100}; do [ -S "$folder/munge.socket" ] && break; sleep 0.1; done
slurmctld -D -f "$SLURM_CONF" >"$folder/slurmctld.log" 2>&1 &
daemons=($! "${daemons[@]}")
if "$node" start node1 && "$node" start node2; then
  touch "$folder/up"
  "$@"
  exit
fi
tail -n 20 "$folder"/*.log >&2
echo "Slurm did not start. Its logs end as above." >&2
exit 1
