/** What Lambda tells an extension when it registers. */
export interface Registration {
  /** The name that the extension registered under. */
  name: string;
  extensionId: string;
  functionName: string;
  functionVersion: string;
  handler: string;
  accountId?: string;
}

export interface InvokeEvent {
  eventType: "INVOKE";
  requestId: string;
  invokedFunctionArn: string;
  /** When the invocation times out, in epoch milliseconds. */
  deadlineMs: number;
  tracing?: { type: string; value: string };
}

export interface ShutdownEvent {
  eventType: "SHUTDOWN";
  /** In lower case, however Lambda wrote it. More reasons may be added. */
  shutdownReason: "spindown" | "timeout" | "failure" | (string & {});
  /** When the process is killed, in epoch milliseconds. */
  deadlineMs: number;
}
