# Stands in for AWS's Ruby runtime inside the sandbox.
require "json"
require "net/http"

$stdout.sync = true
BASE = "/2018-06-01/runtime"

Context = Struct.new(:aws_request_id, :invoked_function_arn, :deadline_ms, :function_name, :function_version, :memory_limit_in_mb) do
  def get_remaining_time_in_millis = [deadline_ms - (Time.now.to_f * 1000).to_i, 0].max
end

def report(api, path, phase, error)
  body = { errorMessage: error.message, errorType: "#{phase}<#{error.class}>", stackTrace: error.backtrace }
  puts JSON.generate(body)
  api.post(path, JSON.generate(body), "Content-Type" => "application/json")
end

# On Managed Instances, each invocation that runs at the same time has a process of its own.
workers = ENV.fetch("AWS_LAMBDA_MAX_CONCURRENCY", "1").to_i
exit(Process.waitall.all? { |_, status| status.success? }) if workers > 1 && workers.times.all? { fork }

host, port = ENV.fetch("AWS_LAMBDA_RUNTIME_API").split(":")
# No proxy, and no time limit on the wait for an event.
api = Net::HTTP.start(host, port, nil, read_timeout: nil)

begin
  file, *owner, method_name = ENV.fetch("_HANDLER").split(".")
  require file
  handler = (owner.empty? ? self : Object.const_get(owner.first)).method(method_name)
rescue ScriptError, StandardError => e
  report(api, "#{BASE}/init/error", "Init", e)
  exit 1
end

loop do
  invocation = api.get("#{BASE}/invocation/next")
  id = invocation["Lambda-Runtime-Aws-Request-Id"]
  ENV["_X_AMZN_TRACE_ID"] = invocation["Lambda-Runtime-Trace-Id"]
  context = Context.new(
    id, invocation["Lambda-Runtime-Invoked-Function-Arn"], invocation["Lambda-Runtime-Deadline-Ms"].to_i,
    *ENV.values_at("AWS_LAMBDA_FUNCTION_NAME", "AWS_LAMBDA_FUNCTION_VERSION", "AWS_LAMBDA_FUNCTION_MEMORY_SIZE")
  )
  begin
    result = JSON.generate(handler.call(event: JSON.parse(invocation.body), context: context))
  rescue ScriptError, StandardError => e
    report(api, "#{BASE}/invocation/#{id}/error", "Function", e)
  else
    api.post("#{BASE}/invocation/#{id}/response", result, "Content-Type" => "application/json")
  end
end
