#!/usr/bin/env bash
# ./run.sh          install into .venv, then run the recipe `demo` on all cores
# ./run.sh test     install torch too, then run the linter, the type checker and the tests
# ./run.sh RECIPE [OPTIONS]   install, then `mixphone run RECIPE [OPTIONS]`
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
with_uv() { # several times as quick
  [[ -x $bin/uv ]] || with_pip uv
  "$bin/uv" pip install --python "$bin/python" --editable "$1" 2>/dev/null
}

# The stamp is written last, so an interrupted install, a new dependency or a move installs again.
stamp=$(echo "$here"; cat "$here/pyproject.toml")
has() { [[ "$(cat "$here/.venv/installed-$1" 2>/dev/null)" == "$stamp" ]]; }
install() {
  has "$1" && return
  echo "Installing mixphone[$1] into $here/.venv, which takes a minute or two" >&2
  if ! (cd "$here" && { with_uv ".[$1]" || with_pip --editable ".[$1]"; }); then
    echo "The install failed. If pip asks for a compiler, install one; or remove .venv, and" \
      "name Python 3.11, 3.12 or 3.13 in \$PYTHON." >&2
    exit 2
  fi
  echo "$stamp" >"$here/.venv/installed-$1"
}
if ! has g2p,dev; then
  find_python
  "$python" -m venv "$here/.venv"
fi

if [[ "${1-}" == test ]]; then
  cd "$here"
  # uv reads none of pip's settings, which may name a torch without CUDA.
  { has neural || with_pip --no-deps "$(grep -o 'torch>=[^"]*' pyproject.toml)"; } &
  install g2p,dev
  wait $!
  # A second core writes the byte code that each of pytest's workers would otherwise write.
  { install neural && "$bin/python" -c "import mixphone.nn.encoder, torch._dynamo"; } &
  "$bin/python" -m ruff check
  "$bin/python" -m ruff format --check
  "$bin/python" -m mypy
  wait $!
  exec "$bin/python" -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder "${@:2}"
fi
install g2p,dev
exec "$bin/python" -m mixphone run "${@:-demo}"
