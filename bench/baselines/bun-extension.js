// The default extension as it would be written without layerkit's SDK.
const api = `http://${process.env.AWS_LAMBDA_RUNTIME_API}/2020-01-01/extension`;
const registered = await fetch(`${api}/register`, {
  method: "POST",
  headers: { "Lambda-Extension-Name": "e" },
  body: JSON.stringify({ events: ["INVOKE", "SHUTDOWN"] }),
});
const id = registered.headers.get("Lambda-Extension-Identifier");
const options = { headers: { "Lambda-Extension-Identifier": id }, timeout: false };

for (;;) {
  const event = await (await fetch(`${api}/event/next`, options)).json();
  if (event.eventType === "SHUTDOWN") break;
  console.log(`invoked: ${event.requestId}`);
}
