#!/usr/bin/env bash
# Starts or kills a node of the Slurm that with_slurm.sh has made.
#
#   tests/passes/slurm_node.sh start|kill NODE
set -euo pipefail
folder=${ROBUSTAM_TEST_SLURM:?Run this under with_slurm.sh.}

if [ "$1" = kill ]; then
  # As in a power cut: it falls silent first, so that nothing on it can report its end.
  ip link set "$2" down
  while mapfile -t pids < <(ip netns pids "$2") && [ "${#pids[@]}" -gt 0 ]; do
    kill -s KILL "${pids[@]}" 2>/dev/null || true
  done
  exit
fi

ip link set "$2" up
rm -rf "$folder/$2.spool" "$folder/$2.pid"
mkdir "$folder/$2.spool"
# shellcheck disable=SC2016  # The inner shell expands it.
nsenter --net="/run/netns/$2" unshare --uts sh -c 'hostname "$0" && exec slurmd -D -N "$0"' "$2" \
  >>"$folder/$2.log" 2>&1 </dev/null &
for _ in {1..150}; do
  if [ "$(sinfo --noheader --partition=main --nodes="$2" --format=%t 2>/dev/null)" = idle ]; then exit; fi
  sleep 0.2
done
exit 1
