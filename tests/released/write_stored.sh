#!/bin/sh
# Made stored.tar.xz with the tpcert of commit a9d9e5f: write_stored.sh TPCERT EMPTY_FOLDER
# That archive is what users hold, so it is never made again to suit a change.
set -eu
tpcert=$1 here=$(cd "$(dirname "$0")" && pwd)
cd "$2"
cat > problem.toml <<'END'
minimize = "2*beans"
subject_to = ["beans >= 1.3"]

[variables]
beans = { min = 0 }
END
cat > parts.toml <<'END'
version = 1
base = "precision"

[resistor]
tolerance = 0.0005
END
"$tpcert" solve problem.toml --parts parts.toml --out result
"$tpcert" netlist problem.toml -o deck.cir
"$tpcert" program problem.toml --vary b --save-board board.json --json > codes.json
"$tpcert" kicad problem.toml --no-pdf --out kicad
"$tpcert" that problem.toml --out that
"$tpcert" fpaa problem.toml --out fpaa
grep -v '^#' "$here/campaigns.txt" | while read -r words; do
    "$tpcert" $words || [ $? = 1 ]
done
# As a kill would leave them.
cp -R montecarlo unfinished
cp -R certify unfinished-certify
rm unfinished*/report.* unfinished*/*.csv unfinished*/corner.cir unfinished*/.tpcert-written.json
rm unfinished-certify/certificate.json
sed -i '3,$d' unfinished/runs.jsonl
sed -i '2,$d' unfinished-certify/trials/confirmation1-*/runs.jsonl
# Pages and plots are large, and nothing reads them back.
rm ./*/*.html ./*/*.png ./*/*.svg
tar --sort=name --owner=0 --group=0 --numeric-owner --mtime=@0 -cJf "$here/stored.tar.xz" .
