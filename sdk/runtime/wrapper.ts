/** Set while the wrapper starts us again, so that we do not start it again in turn. */
const WRAPPED = "LAYERKIT_WRAPPED";

/**
 * Hands over to AWS_LAMBDA_EXEC_WRAPPER, with our own command as its arguments, and then never
 * returns. Lambda does this itself for its managed runtimes, but not for a custom one.
 */
export async function honourExecWrapper(env: NodeJS.ProcessEnv): Promise<void> {
  const wrapper = env.AWS_LAMBDA_EXEC_WRAPPER;
  const done = env[WRAPPED] || env.AWS_EXECUTION_ENV;
  delete env[WRAPPED];
  if (!wrapper || done) return;

  const { execPath, execArgv, argv } = process;
  const interpreted = /(^|[\\/])(node|bun)(\.exe)?$/.test(execPath);
  const command = interpreted ? [execPath, ...execArgv, ...argv.slice(1)] : [execPath];
  const wrapped = { ...env, [WRAPPED]: "1" };
  const fs = process.getBuiltinModule("node:fs");
  try {
    fs.accessSync(wrapper, fs.constants.X_OK);
  } catch {
    console.error(`AWS_LAMBDA_EXEC_WRAPPER names ${wrapper}, which is missing or not executable.`);
    process.exit(fs.existsSync(wrapper) ? 126 : 127);
  }

  // Replacing this process frees its memory. Older engines cannot, and wait for a child instead.
  (process as { execve?(...args: unknown[]): never }).execve?.(
    wrapper,
    [wrapper, ...command],
    wrapped,
  );
  const child = process
    .getBuiltinModule("node:child_process")
    .spawn(wrapper, command, { env: wrapped, stdio: "inherit" });
  // Lambda signals the whole process group, so the child hears it too.
  process.on("SIGTERM", () => {});
  process.exit(
    await new Promise<number>((exited) => child.on("exit", (status) => exited(status ?? 1))),
  );
}
