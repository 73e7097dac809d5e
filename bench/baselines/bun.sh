# shellcheck shell=sh
# Compiles src/main.ts with the settings that layerkit gives Bun.
build() {
  "$TOOLS/bun" build src/main.ts --compile --outfile="$OUT/$1/extensions/e" \
    --target="bun-linux-$2" --compile-executable-path="$TOOLS/bun-$2" \
    --trim --bytecode --format=esm --sourcemap --compile-exec-argv=--smol \
    --no-compile-autoload-dotenv --no-compile-autoload-bunfig
  (cd "$OUT/$1" && zip -qrD "../$1.zip" extensions)
}

both_architectures
