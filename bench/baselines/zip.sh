zip -qrD "$OUT/any.zip" share
