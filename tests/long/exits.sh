#!/usr/bin/env bash
# Counts the crashes in many very short runs: exits.sh PROGRAM [RUNS]
#
# Each run resumes one that has already finished, so it reads NetCDF files on a worker thread and
# exits at once. Four of them compete for each processor, which delays that thread at random.
set -euo pipefail
program=$(realpath "$1")
runs=${2:-3000}
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

loops=$((4 * $(getconf _NPROCESSORS_ONLN)))
each=$(((runs + loops - 1) / loops))
"$program" run stommel --quiet --output finished \
    --set basin.nx=16 --set basin.ny=16 --set time.duration=1d 2>/dev/null
for loop in $(seq "$loops"); do
    cp -r finished "run_$loop"
    for _ in $(seq "$each"); do
        said=$("$program" run "run_$loop" --resume --quiet --threads 2 2>&1) ||
            echo "exit status $?: ${said##*$'\n'}"
    done >"crashes_$loop" &
done
wait

cat crashes_* | sort | uniq -c
crashes=$(cat crashes_* | wc -l)
echo "$crashes of $((loops * each)) runs crashed"
[ "$crashes" -eq 0 ]
