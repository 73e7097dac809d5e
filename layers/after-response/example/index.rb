require "after_response"

def handler(event:, context:)
  AfterResponse.run { puts "The caller has the response by now." }
  "ok"
end
