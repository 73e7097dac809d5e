// A Bun runtime as it would be written without layerkit: one handler, a context, and errors.
const { env } = process;
const api = `http://${env.AWS_LAMBDA_RUNTIME_API}/2018-06-01/runtime/invocation`;
const [file, name] = env._HANDLER.split(".");
const handler = (await import(`${env.LAMBDA_TASK_ROOT}/${file}.mjs`))[name];

async function post(path, value) {
  const reply = await fetch(`${api}/${path}`, { method: "POST", body: JSON.stringify(value) });
  await reply.text();
}

for (;;) {
  const next = await fetch(`${api}/next`, { timeout: false });
  const id = next.headers.get("Lambda-Runtime-Aws-Request-Id");
  const deadline = Number(next.headers.get("Lambda-Runtime-Deadline-Ms"));
  env._X_AMZN_TRACE_ID = next.headers.get("Lambda-Runtime-Trace-Id");
  const context = {
    awsRequestId: id,
    functionName: env.AWS_LAMBDA_FUNCTION_NAME,
    invokedFunctionArn: next.headers.get("Lambda-Runtime-Invoked-Function-Arn"),
    getRemainingTimeInMillis: () => deadline - Date.now(),
  };
  try {
    await post(`${id}/response`, (await handler(await next.json(), context)) ?? null);
  } catch (error) {
    await post(`${id}/error`, { errorType: error.name, errorMessage: error.message });
  }
}
