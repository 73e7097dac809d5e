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

  const fs = process.getBuiltinModule("node:fs");
  try {
    fs.accessSync(wrapper, fs.constants.X_OK);
  } catch {
    console.error(`AWS_LAMBDA_EXEC_WRAPPER names ${wrapper}, which is missing or not executable.`);
    process.exit(fs.existsSync(wrapper) ? 126 : 127);
  }
  await restart(env, wrapper);
}

/** Starts this program afresh with `env`, through `wrapper` if there is one. Never returns. */
export async function restart(env: NodeJS.ProcessEnv, wrapper?: string): Promise<never> {
  const { execPath, execArgv, argv } = process;
  const interpreted = /(^|[\\/])(node|bun)(\.exe)?$/.test(execPath);
  const command = [
    ...(wrapper ? [wrapper] : []),
    execPath,
    ...(interpreted ? [...execArgv, ...argv.slice(1)] : []),
  ];
  const [program = execPath, ...args] = command;
  const next = { ...env, [WRAPPED]: "1" };

  // Replacing this process frees its memory. Older engines and Windows wait for a child instead.
  if (process.platform !== "win32")
    (process as { execve?(...args: unknown[]): never }).execve?.(program, command, next);
  const child = process
    .getBuiltinModule("node:child_process")
    .spawn(program, args, { env: next, stdio: "inherit" });
  // Lambda signals the whole process group, so the child hears it too.
  process.on("SIGTERM", () => {});
  process.exit(
    await new Promise<number>((exited) => child.on("exit", (status) => exited(status ?? 1))),
  );
}
