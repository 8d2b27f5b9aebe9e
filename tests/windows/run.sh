#!/usr/bin/env bash
# tests/windows/run.sh [PYTEST OPTIONS]   this checkout on Windows Python and wheels, under Wine
# Needs micromamba, and Debian's wine, wine64 and binutils-mingw-w64-x86-64. It keeps 3 GB in
# $MIXPHONE_WINE for the next call, and changes no system file.
set -euo pipefail
cd "$(dirname "$0")/../.."
work=${MIXPHONE_WINE:-${XDG_CACHE_HOME:-$HOME/.cache}/mixphone-wine}
for program in wine micromamba x86_64-w64-mingw32-ld python3; do
  command -v $program >/dev/null || { echo "$0 needs $program; see its first lines" >&2; exit 2; }
done

# The user's name puts a space and non-Latin letters in the temporary and cache folders too.
export WINEPREFIX=$work/prefix WINEDEBUG=-all LC_ALL=C.UTF-8 USER="Алёна 李"
python="$WINEPREFIX/drive_c/Питон R&D"
packages=$python/Lib/site-packages

if [[ ! -e $work/ready ]]; then
  mkdir -p "$work"
  rm -rf "$WINEPREFIX" "$work/conda"
  WINEDLLOVERRIDES="mscoree=;mshtml=" wine winecfg -v win10
  # Python 3.12 does not start under Wine 8.
  CONDA_OVERRIDE_WIN=10 micromamba create -qy -p "$work/conda" --platform win-64 -c conda-forge python=3.11
  mv "$work/conda" "$python"
  # Wine 8 lacks this library, from which wheels written in Rust take their random numbers.
  printf 'EXPORTS\nProcessPrng=advapi32.SystemFunction036\n' >"$work/random.def"
  x86_64-w64-mingw32-ld --shared --entry 0 "$work/random.def" -o "$python/bcryptprimitives.dll"
  python3 -m venv "$work/tools"
  "$work/tools/bin/pip" install --quiet uv
  touch "$work/ready"
fi

# Not by pip, which would read environment markers as they are here.
env ${PIP_CERT:+SSL_CERT_FILE="$PIP_CERT"} "$work/tools/bin/uv" pip install --quiet \
  --target "$packages" --python-platform x86_64-pc-windows-msvc --python-version 3.11 \
  --link-mode copy --reinstall-package mixphone ".[g2p]" pytest hypothesis pympi-ling
# numba would compile again for a new date. Its cache is named for the kernels' text.
touch -d 2020-01-01 "$packages"/mixphone/kernels/*.py

# Wine's own C runtime lacks functions that NumPy calls. Python's streams must be pipes.
unset PYTHONDONTWRITEBYTECODE PYTHONPATH
export WINEDLLOVERRIDES=ucrtbase=n,b PYTHONPYCACHEPREFIX='C:\pyc'
(($#)) || set -- tests/windows/on_windows.py tests/model/test_plain_install.py tests/portability \
  tests/test_files.py
: | wine "$python/python.exe" -m pytest -p no:cacheprovider "$@" 2>&1 | cat
