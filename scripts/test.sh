#!/usr/bin/env bash
# Make an environment in .venv and run the tests. Arguments go to pytest; `-m ""` runs them all.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/environment.sh"
ensure_java
ensure_environment "$root/.venv" test,fast
cd "$root"
exec .venv/bin/python -m pytest -m "not long and not slow and not services" -n 2 --dist loadgroup "$@"
