require "socket"
require "tmpdir"

# Work that runs after the response has gone, and before Lambda freezes the function.
module AfterResponse
  LOG_ERROR = ->(error) { warn "An after-response job failed: #{error.full_message(highlight: false)}" }

  @queued = Queue.new
  @released = Queue.new
  @handle_error = LOG_ERROR
  @runs_at_once = false

  class << self
    # Queues the block. Jobs run one at a time, in order, on a thread of their own.
    def run(&job)
      @queued << job
      release if @runs_at_once
      nil
    end

    # Replaces what is done with a job's error. The default logs it.
    def on_error(&handler)
      @handle_error = handler
    end

    private

    def release
      loop { @released << @queued.pop(true) }
    rescue ThreadError # The queue is empty.
      nil
    end

    def run_queued
      release
      finished = Queue.new
      @released << -> { finished << true }
      finished.pop
    end

    def work
      @released.pop.call
    rescue Exception => e # Whatever a job raises, the next must run.
      begin
        @handle_error.call(e)
      rescue Exception => e
        LOG_ERROR.call(e)
      end
    end

    # Follows the extension's orders. With none, as in a unit test, jobs simply run.
    def listen(extension)
      while (line = extension&.gets) && line != "now\n"
        run_queued
        extension.write(line.sub("run", @queued.empty? ? "done" : "more"))
      end
    rescue SystemCallError
      nil
    ensure
      @runs_at_once = true
      release
    end

    def connect
      UNIXSocket.new(File.join(Dir.tmpdir, "after-response.sock"))
    rescue SystemCallError
      nil
    end
  end

  Thread.new { loop { work } }
  Thread.new(connect) { |extension| listen(extension) }
  earlier = trap("TERM") do |signal|
    Thread.new { run_queued }.join
    earlier.respond_to?(:call) ? earlier.call(signal) : exit
  end
end
