# shellcheck shell=sh
zip -qrD "$OUT/any.zip" share
