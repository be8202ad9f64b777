#!/usr/bin/env bash
# Submit a wedgespark command with the package zipped and the settings of conf/ loaded.
#
#   scripts/submit.sh [spark-submit options] COMMAND [options of the command]
#   scripts/submit.sh --master yarn --num-executors 50 analyze hdfs:///graphs/web --output hdfs:///results/web
#
# With --master local[...] it loads conf/spark-local.conf, and otherwise conf/spark-cluster.conf, or else the
# file in WEDGESPARK_SPARK_CONF. Your own --conf wins over them.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

spark_options=()
profile=cluster
py_files=
while [[ $# -gt 0 && ! -f $root/jobs/$1.py ]]; do
  case $1 in
    --master=local | --master=local\[*) profile=local ;;
    --master) [[ ${2:-} == local || ${2:-} == local\[* ]] && profile=local ;;
    --py-files=*) py_files=,${1#*=}; shift; continue ;;
    --py-files) py_files=,${2:-}; shift 2; continue ;;
  esac
  spark_options+=("$1")
  # An option's value may be spelled like a command, as in --name analyze.
  if [[ $1 == --* && $1 != *=* && $1 != --verbose && $1 != --supervise && $# -gt 1 ]]; then
    spark_options+=("$2")
    shift
  fi
  shift
done
if [[ $# -eq 0 ]]; then
  echo "usage: scripts/submit.sh [spark-submit options] COMMAND [options of the command]" >&2
  exit 2
fi
job=$root/jobs/$1.py
shift

# Line by line as --conf, because --properties-file would replace the cluster's own spark-defaults.conf.
settings=()
while read -r key value || [[ -n $key ]]; do
  [[ -z $key || $key == \#* ]] || settings+=(--conf "$key=$value")
done < "${WEDGESPARK_SPARK_CONF:-$root/conf/spark-$profile.conf}"

if [[ -n ${SPARK_HOME:-} ]]; then
  spark_submit=$SPARK_HOME/bin/spark-submit
else
  command -v spark-submit > /dev/null || PATH=$root/.venv/bin:$PATH
  spark_submit=spark-submit
fi
command -v "$spark_submit" > /dev/null || { echo "spark-submit was not found: set SPARK_HOME." >&2; exit 1; }

zip=$(python3 "$root/scripts/build_zip.py")
submission=("$spark_submit" ${settings[@]+"${settings[@]}"} ${spark_options[@]+"${spark_options[@]}"}
  --py-files "$zip$py_files" "$job" "$@")
[[ " $* " == *" --json "* || " $* " == *" --config"[\ =]* ]] || exec "${submission[@]}"

# spark-submit mixes Python's log into its standard output. So the command prints to a file, which is shown at the end.
WEDGESPARK_STDOUT=$(mktemp)
export WEDGESPARK_STDOUT
trap 'rm -f "$WEDGESPARK_STDOUT"' EXIT
"${submission[@]}" >&2 &
running=$!
trap 'kill -TERM "$running"; wait "$running"; exit 143' INT TERM
status=0
wait "$running" || status=$?
cat "$WEDGESPARK_STDOUT"
exit "$status"
