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
with_uv() { with_pip uv && "$bin/uv" pip install --python "$bin/python" --editable "$1" 2>/dev/null; }

# The stamp is written last, so an interrupted install, a new dependency or a move installs again.
install() {
  local stamp
  stamp=$(echo "$here"; cat "$here/pyproject.toml")
  [[ "$(cat "$here/.venv/installed-$1" 2>/dev/null)" != "$stamp" ]] || return 0
  find_python
  echo "Installing mixphone[$1] into $here/.venv, which takes a minute or two" >&2
  [[ $1 == neural ]] || "$python" -m venv "$here/.venv"
  # uv takes a sixth of the time, but reads none of pip's settings, such as a source for torch.
  if ! (cd "$here" && { [[ $1 != neural ]] && with_uv ".[$1]" || with_pip --editable ".[$1]"; }); then
    echo "The install failed. If pip asks for a compiler, install one; or remove .venv, and" \
      "name Python 3.11, 3.12 or 3.13 in \$PYTHON." >&2
    exit 2
  fi
  echo "$stamp" >"$here/.venv/installed-$1"
}
install g2p,dev

if [[ "${1-}" == test ]]; then
  cd "$here"
  # The first time, a spare core compiles the kernels while pip and the checkers use the other.
  if [[ ! -e .venv/installed-neural ]]; then
    "$bin/python" -m mixphone run synthetic --out .venv/synthetic --cores 1 >/dev/null 2>&1 &
    trap 'kill $! 2>/dev/null' EXIT
  fi
  install neural
  "$bin/python" -m ruff check
  "$bin/python" -m ruff format --check
  "$bin/python" -m mypy
  wait
  exec "$bin/python" -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder "${@:2}"
fi
exec "$bin/python" -m mixphone run "${@:-demo}"
