# shellcheck shell=bash
# Sourced by every recipe. It takes [--stage N] CORPUS WORK, and sets $corpus and $work.
# A recipe that sets takes_engine first also takes --engine, --shards and --engine-option, and gets them as "${engine[@]}".
set -euo pipefail

first_stage=1
arguments=()
engine=()
while [ $# -gt 0 ]; do
  case $1 in
    --stage) first_stage=${2:-}; shift; [ $# -eq 0 ] || shift ;;
    --engine | --shards | --engine-option) engine+=("$1" "${2:-}"); shift; [ $# -eq 0 ] || shift ;;
    *) arguments+=("$1"); shift ;;
  esac
done
if [ ${#arguments[@]} -ne 2 ] || ! [[ $first_stage =~ ^[0-9]+$ ]] || [[ ${arguments[*]} == -* ]] ||
  [[ ${#engine[@]} -gt 0 && -z ${takes_engine:-} ]]; then
  echo "Usage: $0 [--stage N]${takes_engine:+ [--engine local|slurm] [--shards N] [--engine-option K=V]} CORPUS WORK" >&2
  exit 2
fi
corpus=${arguments[0]}
work=${arguments[1]}

if ! command -v robustam >/dev/null; then
  # `make build` leaves the program here.
  PATH=$(dirname "${BASH_SOURCE[0]}")/../.venv/bin:$PATH
  command -v robustam >/dev/null || { echo "robustam is not on PATH. Install it, or run make build." >&2; exit 1; }
fi
mkdir -p "$work"
# shellcheck disable=SC2034
recipes=$(dirname "${BASH_SOURCE[0]}")
python=$(dirname "$(command -v robustam)")/python
[ -x "$python" ] || python=python3
# shellcheck source=recipes/corpus.sh
source "$recipes/corpus.sh"

stage() {  # stage N TITLE: true if stage N is to run
  [ "$1" -ge "$first_stage" ] && echo "== Stage $1: $2" >&2
}

figure() {  # figure KEY < JSON: the first number under that key
  grep -o "\"$1\": [-0-9.e]*" | sed -n '1s/.* //p'
}
