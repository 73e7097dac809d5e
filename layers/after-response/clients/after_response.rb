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

    def report(error)
      @handle_error.call(error)
    rescue Exception => e
      LOG_ERROR.call(e)
    end

    def work
      job = @released.pop
      Thread.current[:orders_seen] = 0
      job.call
    rescue Exception => e # Whatever a job raises, the next must run.
      report(e)
    ensure
      Thread.current[:orders_seen] = nil
    end

    def start_worker
      Thread.new { work until Thread.current[:left_behind] }
    end

    # A job that never ends would hold every later invocation to its deadline.
    def unstuck(worker)
      seen = worker[:orders_seen]
      return worker unless seen && (worker[:orders_seen] = seen + 1) == 2

      worker[:left_behind] = true
      report(RuntimeError.new("It was still running two invocations later, and is left behind."))
      start_worker
    end

    # Follows the extension's orders. With none, as in a unit test, jobs simply run.
    def listen(extension)
      worker = start_worker
      extension&.each_line do |line|
        break if line == "now\n"

        worker = unstuck(worker)
        release
        @released << -> { extension.write(line.sub("run", @queued.empty? ? "done" : "more")) }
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

  Thread.new(connect) { |extension| listen(extension) }
  earlier = trap("TERM") do |signal|
    Thread.new { run_queued }.join
    earlier.respond_to?(:call) ? earlier.call(signal) : exit
  end
end
