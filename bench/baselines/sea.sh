# shellcheck shell=sh
# Node's recipe for a single executable. One bundle and one blob serve both architectures.
set -e
"$TOOLS/esbuild" src/main.ts --bundle --platform=node --format=cjs --sourcemap=inline \
  --outfile="$OUT/main.cjs"
cd "$OUT"
echo '{ "main": "main.cjs", "output": "sea.blob", "execArgvExtension": "none",
  "disableExperimentalSEAWarning": true }' >sea.json
"$TOOLS/node" --experimental-sea-config sea.json

build() {
  mkdir -p "$1/extensions"
  cp "$TOOLS/node-$2" "$1/extensions/e"
  "$TOOLS/postject" "$1/extensions/e" NODE_SEA_BLOB sea.blob \
    --sentinel-fuse NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2
  (cd "$1" && zip -qrD "../$1.zip" extensions)
}

both_architectures
