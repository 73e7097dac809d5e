# shellcheck shell=sh
# The command that layerkit runs, with the same glibc. Cargo.toml has the compiler settings.
set -e
cargo zigbuild --release --target=x86_64-unknown-linux-gnu.2.34 --target-dir=target/script
mkdir "$OUT/extensions"
cp target/script/x86_64-unknown-linux-gnu/release/extension "$OUT/extensions/e"
cd "$OUT"
zip -qrD x86_64.zip extensions
