const { connect } = require("node:net");
const { tmpdir } = require("node:os");
const { join } = require("node:path");
const { createInterface } = require("node:readline");

const logError = (error) => console.error("An after-response job failed:", error);
const queued = [];
let handleError = logError;
let runsAtOnce = false;
let running = Promise.resolve();
let current;

function start(job) {
  return new Promise((resolve, reject) => {
    current = { reject, ordersSeen: 0 };
    Promise.resolve(job()).then(resolve, reject);
  });
}

/** A job that never ends would hold every later invocation to its deadline. */
function leaveStuckJob() {
  if (current && ++current.ordersSeen === 2)
    current.reject(new Error("It was still running two invocations later, and is left behind."));
}

/** Runs what is queued now, after whatever is still running. Never rejects. */
function runQueued() {
  for (const job of queued.splice(0)) {
    running = running
      .then(() => start(job))
      .catch((error) => handleError(error))
      .catch(logError);
  }
  return running;
}

function runAtOnce() {
  runsAtOnce = true;
  runQueued();
}

// With no extension to talk to, as in a unit test, jobs simply run.
const socket = connect(join(tmpdir(), "after-response.sock"))
  .on("error", () => {})
  .on("close", runAtOnce)
  .unref();
createInterface(socket)
  .on("error", () => {})
  .on("line", async (line) => {
    if (line === "now") return runAtOnce();
    leaveStuckJob();
    await runQueued();
    socket.write(`${line.replace("run", queued.length > 0 ? "more" : "done")}\n`);
  });

process.once("SIGTERM", async () => {
  await runQueued();
  // A handler of the function's own decides when to exit.
  if (process.listenerCount("SIGTERM") === 0) process.exit(0);
});

exports.afterResponse = (job) => {
  queued.push(job);
  if (runsAtOnce) setImmediate(runQueued);
};

exports.onJobError = (handler) => {
  handleError = handler;
};
