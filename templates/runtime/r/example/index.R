handler <- function(name = "world", context) {
  list(greeting = paste("Hello,", name), request_id = context$aws_request_id)
}
