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
# Without its caches of small blocks, glibc notices every double free at once.
export GLIBC_TUNABLES=glibc.malloc.tcache_count=0:glibc.malloc.mxfast=0

loops=$((4 * $(getconf _NPROCESSORS_ONLN)))
each=$(((runs + loops - 1) / loops))
# Naming the example, and not the folder, leaves the first call to NetCDF to a worker.
run=("$program" run stommel --resume --quiet --threads 2
    --set basin.nx=16 --set basin.ny=16 --set time.duration=1d)
"${run[@]}" --output finished 2>/dev/null
for loop in $(seq "$loops"); do
    cp -r finished "run_$loop"
    for _ in $(seq "$each"); do
        said=$("${run[@]}" --output "run_$loop" 2>&1) || echo "exit status $?: ${said##*$'\n'}"
    done >"crashes_$loop" &
done
wait

cat crashes_* | sort | uniq -c
crashes=$(cat crashes_* | wc -l)
echo "$crashes of $((loops * each)) runs crashed"
[ "$crashes" -eq 0 ]
