#!/usr/bin/env bash
# Installs robustam from a wheel, from the sdist and from a git URL, each in a new environment outside the
# checkout, and runs the demo there. It tests the working tree, with any changes that are not yet committed.
# The wheel and the git URL bring every extra, and each extra is then used once.
#
#   tests/install/check.sh [PYTHON]
set -euo pipefail
python=${1:-python3}
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH
export PIP_DISABLE_PIP_VERSION_CHECK=1 ROBUSTAM_CACHE=$work/cache

git init -q source
git -C source --work-tree="$root" add --all
git -C source -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false commit -qnm test
git -C source reset -q --hard

"$python" -m venv tools
tools/bin/python -c 'import tomllib
print(*tomllib.load(open("source/pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")' >requires.txt
tools/bin/pip install -q build -r requires.txt
tools/bin/python -m build --sdist --outdir dist source >build.log 2>&1 || { cat build.log >&2; exit 1; }

if command -v ccache >/dev/null; then
  # The three builds then compile once. For that they must find nanobind's headers at the same relative path.
  mkdir tmp
  nanobind=$(tools/bin/python -m nanobind --cmake_dir)
  export TMPDIR=$work/tmp CMAKE_CXX_COMPILER_LAUNCHER=ccache CCACHE_BASEDIR=$work CCACHE_NOHASHDIR=1
  export SKBUILD_CMAKE_DEFINE=nanobind_DIR=$nanobind
fi

extras=english,languages,media,neural,plot,psf
use_extras() {
  local samples=robustam-demo/data_samples
  local clip=$samples/test/voice_f3/f3_01.ogg
  venv/bin/robustam textgrids -q $samples/test/voice_f3 --model english -o english
  venv/bin/robustam make-dict -q robustam-demo/data/test --language fr -o french.dict
  venv/bin/robustam inspect -q $clip -C robustam-demo/exp/model/config --plot clip.png
  venv/bin/robustam feats -q --frontend psf $clip clip.mfc
  venv/bin/robustam feats -q --encoder "$work/source/tests/features/encoders/whisper" $clip clip.usr
  ffmpeg -loglevel error -i $clip clip.m4a </dev/null
  venv/bin/robustam feats -q clip.m4a clip.mfc
} >/dev/null

demo_from() {  # demo_from NAME REQUIREMENT
  "$python" -m venv --without-pip "$1/venv"
  tools/bin/pip --python "$1/venv/bin/python" install -q --no-compile "$2"
  cd "$1"
  venv/bin/robustam demo -q --json >figures.json
  venv/bin/python -c 'import json; f = json.load(open("figures.json")); assert f["words"] and f["wer"] < 5, f'
  grep -q '<svg' robustam-demo/report.html
  [ "$1" = sdist ] || use_extras
  echo "$1: the demo works with $(venv/bin/robustam --version)"
}

tools/bin/pip wheel -q --no-deps --wheel-dir dist dist/*.tar.gz
demo_from wheel "$(echo dist/*.whl)[$extras]" &
jobs=($!)
demo_from sdist dist/*.tar.gz &
jobs+=($!)
demo_from git "robustam[$extras] @ git+file://localhost$work/source" &  # Older pips need a host.
jobs+=($!)
status=0
for job in "${jobs[@]}"; do
  wait "$job" || status=1
done
exit "$status"
