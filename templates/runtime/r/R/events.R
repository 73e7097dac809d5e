# From an event to a handler's arguments, and from its result to a response.

# Not fromJSON, which would fetch a string that looks like a URL or a file's name.
from_json <- function(text) jsonlite::parse_json(text, simplifyVector = TRUE)

to_json <- function(value) {
  # jsonlite writes 15 digits, which would round a long id. Those pass through it as marked text.
  mark <- basename(tempfile())
  protect <- function(x) {
    if (is.numeric(x) && any(abs(x) >= 1e15, na.rm = TRUE)) x[] <- ifelse(is.finite(x), sprintf("%s%.17g", mark, x), NA)
    x
  }
  marked <- if (is.null(value)) NULL else rapply(list(value), protect, how = "replace")[[1]]
  text <- jsonlite::toJSON(marked, auto_unbox = TRUE, null = "null", na = "null", digits = NA)
  gsub(sprintf('"%s([^"]*)"', mark), "\\1", as.character(text))
}

field <- function(value, name) if (is.list(value)) value[[name]]

has_fields <- function(value) is.list(value) && !is.data.frame(value) && !is.null(names(value))

is_http <- function(event) {
  !is.null(field(event, "httpMethod")) || !is.null(field(field(event, "requestContext"), "http"))
}

# A JSON object's fields, or else the text itself under `name`.
fields_in <- function(text, name) {
  parsed <- tryCatch(from_json(text), error = function(error) NULL)
  if (has_fields(parsed)) parsed else stats::setNames(list(text), name)
}

http_fields <- function(event) {
  body <- event[["body"]]
  if (isTRUE(event[["isBase64Encoded"]]) && !is.null(body)) {
    bytes <- jsonlite::base64_dec(body)
    is_text <- !any(bytes == 0) && validUTF8(rawToChar(bytes))
    body <- if (is_text) enc2utf8(rawToChar(bytes)) else bytes
  }
  from_body <- if (is.raw(body)) list(body = body) else if (isTRUE(nzchar(body))) fields_in(body, "body")
  fields <- c(event[["pathParameters"]], from_body, event[["queryStringParameters"]])
  fields[!duplicated(names(fields))]
}

# What the event carries, without the envelope of API Gateway, SNS or EventBridge.
unwrap <- function(event) {
  if (is_http(event)) {
    return(as.list(http_fields(event)))
  }
  notification <- field(field(field(event, "Records"), "Sns"), "Message")
  if (!is.null(notification)) {
    return(fields_in(notification[[1]], "message"))
  }
  if (!is.null(field(event, "detail-type"))) event[["detail"]] else event
}

# Fields that the handler has no argument for are left out. A value with no fields is its first.
arguments_for <- function(handler, event, context) {
  taken <- names(formals(handler))
  value <- unwrap(event)
  arguments <- if (has_fields(value)) {
    value[names(value) != "context" & ("..." %in% taken | names(value) %in% taken)]
  } else if (length(value) > 0 && length(setdiff(taken, "context")) > 0) {
    list(value)
  }
  c(arguments, if ("context" %in% taken) list(context = context), list())
}

# For a handler behind API Gateway that sets its own status or headers.
http_response <- function(body = NULL, status = 200, headers = list()) {
  structure(list(body = body, status = status, headers = headers), class = "http_response")
}

response_for <- function(event, result) {
  own <- inherits(result, "http_response")
  if (!own && !is_http(event)) {
    return(to_json(result))
  }
  response <- if (own) result else http_response(result)
  headers <- as.list(response$headers)
  # With a content type of its own, a text or bytes are sent as they are.
  has_type <- "content-type" %in% tolower(names(headers))
  if (!has_type) headers[["content-type"]] <- "application/json"
  as_json <- !has_type || !(is.raw(response$body) || is.character(response$body) && length(response$body) == 1)
  body <- if (own && is.null(response$body)) "" else if (as_json) to_json(response$body) else response$body
  binary <- is.raw(body)
  if (binary) body <- gsub("\n", "", jsonlite::base64_enc(body), fixed = TRUE)
  to_json(list(statusCode = response$status, headers = headers, body = body, isBase64Encoded = binary))
}
