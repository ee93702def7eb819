#!/usr/bin/env bash
# Draws the gallery's pictures. Usage: docs/gallery.sh PROGRAM
# The examples that have a page of their own keep their pictures there.
set -euo pipefail
program=$1
runs=output/gallery

# picture EXAMPLE OPTION... runs the example, and draws it with these options of `plot`.
picture() {
    local example=$1
    shift
    "$program" run "$example" --quiet --resume --output "$runs/$example"
    cp "$("$program" plot "$runs/$example" "$@")" "docs/images/gallery/$example.png"
}

picture stommel --field transport
picture munk --field transport
picture island --field transport
picture ridge --field transport
picture seasonal --field eta
picture pitchfork --field transport
picture vortex --field psi
picture baroclinic_instability --field zeta --time "200 days"
picture turbulence --field u
picture stratified --field u --section peak
