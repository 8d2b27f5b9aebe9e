#!/usr/bin/env bash
# ./run.sh                              install into .venv, and run the recipe `demo` on all cores
# ./run.sh FOLDER --language CODE ...   install torch too, and train a model on your own recordings
# ./run.sh RECIPE [OPTIONS]             install what it needs, and run that recipe
# ./run.sh test                         install everything, and run the linter, mypy and the tests
set -euo pipefail
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
bin=$here/.venv/bin
# Each job is a process, so byte code pays. It is written for what is imported, and not by pip.
unset PYTHONDONTWRITEBYTECODE

find_python() {
  local names="python3 python3.14 python3.13 python3.12 python3.11"
  # Snakemake needs `immutables`, which has no wheel for 3.14.
  command -v cc >/dev/null || names="python3.13 python3.12 python3.11 $names"
  for python in ${PYTHON:-$names}; do
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && return
  done
  echo "mixphone needs Python 3.11 or later. Install it, or name it in \$PYTHON." >&2
  exit 2
}

with_pip() { "$bin/python" -m pip install --quiet --no-compile --prefer-binary "$@" >&2; }
with_uv() { "$bin/uv" pip install --python "$bin/python" "$@" 2>/dev/null; } # several times as quick

# The stamp is written last, so an interrupted install, a new dependency or a move installs again.
stamp=$(echo "$here"; cat "$here/pyproject.toml")
has() { [[ "$(cat "$here/.venv/installed-$1" 2>/dev/null)" == "$stamp" ]]; }
install() {
  has "$1" && return
  echo "Installing mixphone[$1] into $here/.venv, which takes a minute or two." >&2
  if ! (cd "$here" && { with_uv --editable ".[$1]" || with_pip --editable ".[$1]"; }); then
    echo "The install failed. If pip asks for a compiler, install one; or remove .venv, and" \
      "name Python 3.11, 3.12 or 3.13 in \$PYTHON." >&2
    exit 2
  fi
  echo "$stamp" >"$here/.venv/installed-$1"
}

# On Linux the usual torch brings gigabytes of CUDA, which only a GPU can use. Where PyTorch's own
# index is out of reach, pip's settings may name another build for the processor.
install_cpu_torch() {
  if has neural || [[ $(uname) != Linux ]] || nvidia-smi &>/dev/null; then return; fi
  local torch
  torch=$(grep -o 'torch>=[^"]*' "$here/pyproject.toml")
  with_uv --torch-backend cpu --no-deps "$torch" || with_pip --no-deps "$torch"
}

needs_torch() {
  [[ " $* " == *" --language"[\ =]* ]] ||
    grep -qsE '^[^#]*(encoder|gmm_ctc)' -- "$1" "$1/recipe.yaml" "$here/recipes/$1.yaml"
}

if [[ "$(cat "$here/.venv/made-for" 2>/dev/null)" != "$here" ]]; then
  find_python
  "$python" -m venv "$here/.venv"
  with_pip uv || true # pip can do without it
  echo "$here" >"$here/.venv/made-for"
fi

if [[ "${1-}" == test ]]; then
  cd "$here"
  install_cpu_torch &
  install g2p,dev
  wait $!
  # A second core writes the byte code that each of pytest's workers would otherwise write.
  {
    install neural
    "$bin/python" -m pytest --collect-only >/dev/null || true # the real run reports any fault
    "$bin/python" -c "import mixphone.nn.encoder, torch._dynamo"
  } &
  "$bin/python" -m ruff check
  "$bin/python" -m ruff format --check
  "$bin/python" -m mypy
  wait $!
  wait # for the programs that .ci/run installs meanwhile
  exec "$bin/python" -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder "${@:2}"
fi

(($#)) || set -- demo
has g2p,dev || install g2p
if needs_torch "$@"; then
  install_cpu_torch
  install neural
fi
exec "$bin/python" -m mixphone run "$@"
