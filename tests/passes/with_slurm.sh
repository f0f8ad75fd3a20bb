#!/usr/bin/env bash
# Runs a command beside a one-node Slurm of its own, and then stops that Slurm.
#
#   tests/passes/with_slurm.sh COMMAND...
#
# Its configuration, key and state are in a temporary folder, and it listens on free ports of the loopback
# interface. SLURM_CONF points every client at it, so a real cluster is never asked anything.
set -euo pipefail
PATH=$PATH:/usr/sbin
for variable in $(compgen -e | grep -E '^(SLURM|SBATCH|SQUEUE|SCANCEL|SINFO)_'); do unset "$variable"; done

if ! hash sbatch slurmctld slurmd munged 2>/dev/null; then
  if hash sbatch 2>/dev/null || [ "$(id -u)" -ne 0 ]; then  # Packages must not change a real cluster's node.
    echo "Slurm's daemons are missing. Install slurm-wlm and munge, or run this as root in a container." >&2
    exit 1
  fi
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    slurmctld slurmd slurm-client munge >/dev/null
fi

# The daemons listen on the address of the host's name.
if ! getent ahostsv4 "$(uname -n)" | grep '^127\.' >/dev/null; then
  exec unshare --uts sh -c 'hostname localhost && exec "$@"' sh "$0" "$@"
fi

folder=$(mktemp -d /tmp/slurm.XXXXXX)  # A socket's path must be short.
chmod 755 "$folder"
export SLURM_CONF=$folder/slurm.conf ROBUSTAM_TEST_SLURM=$folder
daemons=()

# shellcheck disable=SC2329  # The trap calls it.
stop() {
  if [ -e "$folder/up" ]; then
    scancel --user "$(id -u)" || true
    for _ in {1..50}; do [ -n "$(squeue --noheader)" ] || break; sleep 0.2; done
  fi
  for daemon in "${daemons[@]}"; do
    kill "$daemon" 2>/dev/null || true
    wait "$daemon" || true
  done
  rm -rf "$folder"
}
trap stop EXIT

read -r controller_port node_port < <(python3 -c '
import socket
print(*(server.getsockname()[1] for server in [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]))')
node=$(uname -n | cut -d. -f1)
mkdir "$folder/state" "$folder/spool"
echo "CgroupPlugin=cgroup/v1" >"$folder/cgroup.conf"
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=$node(127.0.0.1)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthType=auth/munge
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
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
ReturnToService=2
NodeName=$node NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=main Nodes=$node Default=YES State=UP PriorityTier=1
PartitionName=urgent Nodes=$node State=UP PriorityTier=2
END

(umask 077 && head -c 128 /dev/urandom >"$folder/munge.key")
munged --foreground --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
  --pid-file="$folder/munged.pid" --seed-file="$folder/munged.seed" >"$folder/munged.log" 2>&1 &
daemons=($!)
for _ in {1..100}; do [ -S "$folder/munge.socket" ] && break; sleep 0.1; done
for daemon in slurmctld slurmd; do
  "$daemon" -D -f "$SLURM_CONF" >"$folder/$daemon.log" 2>&1 &
  daemons=($! "${daemons[@]}")
done
for _ in {1..60}; do
  kill -0 "${daemons[@]}" || break
  if [ "$(sinfo --noheader --partition=main --format=%t 2>/dev/null)" = idle ]; then
    touch "$folder/up"
    "$@"
    exit
  fi
  sleep 0.5
done
tail -n 20 "$folder"/*.log >&2
echo "Slurm did not start. Its logs end as above." >&2
exit 1
