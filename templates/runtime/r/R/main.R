# A Lambda runtime in R. The handler "index.handler" is the function `handler` in index.R.

# The runtime's own names stay out of the global environment, which is the handler's.
local({
  # R would keep warnings until this code ends, which it never does.
  options(warn = 1)
  for (file in c("api.R", "events.R")) sys.source(file.path(commandArgs(TRUE)[1], file), environment())
  assign("http_response", http_response, envir = globalenv())

  fail_init <- function(type, error) {
    report_error("init/error", type, error)
    quit(status = 1)
  }
  or_fail <- function(type, work) tryCatch(work, error = function(error) fail_init(type, error))

  name <- Sys.getenv("_HANDLER")
  script <- file.path(Sys.getenv("LAMBDA_TASK_ROOT"), paste0(sub("\\..*", "", name), ".R"))
  or_fail("Runtime.ImportModuleError", {
    loadNamespace("jsonlite")
    if (!file.exists(script)) stop("There is no ", script)
  })
  code <- or_fail("Runtime.UserCodeSyntaxError", parse(text = readLines(script, encoding = "UTF-8", warn = FALSE)))
  or_fail("Runtime.InitError", eval(code, globalenv()))
  handler <- or_fail(
    "Runtime.HandlerNotFound",
    get(sub("^[^.]*\\.", "", name), globalenv(), mode = "function", inherits = FALSE)
  )

  repeat {
    invocation <- call_lambda("invocation/next")
    if (invocation$status != 200) stop("Lambda refused the next event: ", invocation$body)
    header <- function(name) invocation$headers[[paste0("lambda-runtime-", name)]]
    trace_id <- header("trace-id")
    if (is.null(trace_id)) Sys.unsetenv("_X_AMZN_TRACE_ID") else Sys.setenv("_X_AMZN_TRACE_ID" = trace_id)
    route <- paste0("invocation/", header("aws-request-id"))
    attempt <- c("Lambda-Runtime-Invocation-Id" = header("invocation-id"))

    outcome <- tryCatch(
      {
        event <- from_json(invocation$body)
        context <- list(
          aws_request_id = header("aws-request-id"),
          invoked_function_arn = header("invoked-function-arn"),
          function_name = Sys.getenv("AWS_LAMBDA_FUNCTION_NAME"),
          deadline_ms = as.numeric(header("deadline-ms")),
          event = event
        )
        response_for(event, do.call(handler, arguments_for(handler, event, context)))
      },
      error = identity
    )
    flush(stdout())
    if (inherits(outcome, "error")) {
      report_error(paste0(route, "/error"), class(outcome)[1], outcome, attempt)
    } else {
      call_lambda(paste0(route, "/response"), outcome, attempt)
    }
  }
})
