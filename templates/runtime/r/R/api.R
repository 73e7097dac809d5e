# Lambda's Runtime API over a plain socket, so that no HTTP package is needed.

# R insists on a time limit, and the wait for an event includes every freeze.
forever_seconds <- 30 * 24 * 60 * 60

# Returns the reply's status, headers (in lower case) and body.
call_lambda <- function(route, body = NULL, headers = character()) {
  address <- Sys.getenv("AWS_LAMBDA_RUNTIME_API")
  socket <- socketConnection(
    sub(":[0-9]+$", "", address), as.integer(sub(".*:", "", address)),
    blocking = TRUE, open = "r+b", timeout = forever_seconds
  )
  on.exit(close(socket))

  bytes <- if (is.null(body)) raw() else charToRaw(enc2utf8(body))
  headers <- c(headers, Host = address, "Content-Type" = "application/json", "Content-Length" = length(bytes))
  # In HTTP/1.0 a reply is never chunked, and ends when the connection does.
  start <- sprintf("%s /2018-06-01/runtime/%s HTTP/1.0", if (is.null(body)) "GET" else "POST", route)
  head <- paste0(c(start, paste0(names(headers), ": ", headers), ""), "\r\n", collapse = "")
  writeBin(c(charToRaw(head), bytes), socket)

  parts <- list()
  while (length(part <- readBin(socket, "raw", 2^20)) > 0) parts[[length(parts) + 1]] <- part
  parse_reply(unlist(parts))
}

parse_reply <- function(reply) {
  end <- grepRaw("\r\n\r\n", reply, fixed = TRUE)
  lines <- strsplit(rawToChar(reply[seq_len(end - 1)]), "\r\n", fixed = TRUE)[[1]]
  body <- rawToChar(reply[-seq_len(end + 3)])
  Encoding(body) <- "UTF-8"
  headers <- as.list(sub("^[^:]*: *", "", lines[-1]))
  names(headers) <- tolower(sub(":.*", "", lines[-1]))
  list(status = as.integer(substr(lines[1], 10, 12)), headers = headers, body = body)
}

report_error <- function(route, type, error, headers = character()) {
  text <- iconv(conditionMessage(error), "UTF-8", "UTF-8", sub = "?")
  message(type, ": ", text)
  # By hand, since a missing jsonlite is one of the things to report.
  escaped <- vapply(utf8ToInt(text), function(code) {
    if (code < 32 || code %in% utf8ToInt("\"\\")) sprintf("\\u%04x", code) else intToUtf8(code)
  }, "")
  type <- gsub("[^A-Za-z0-9._]", "_", type)
  body <- sprintf('{"errorType":"%s","errorMessage":"%s"}', type, paste(escaped, collapse = ""))
  call_lambda(route, body, c(headers, "Lambda-Runtime-Function-Error-Type" = type))
}
