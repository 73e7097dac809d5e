const REQUEST_ID = Symbol.for("_AWS_LAMBDA_REQUEST_ID");
const TRACE_ID = Symbol.for("_AWS_LAMBDA_X_RAY_TRACE_ID");
const TENANT_ID = Symbol.for("_AWS_LAMBDA_TENANT_ID");

type Values = Record<PropertyKey, unknown>;

/** `awslambda.InvokeStore`: how loggers and the AWS SDK find out which invocation they are in. */
export interface InvokeStore {
  run<T>(values: Values, work: () => T): T;
  getContext(): Values | undefined;
  hasContext(): boolean;
  get(key: PropertyKey): unknown;
  set(key: PropertyKey, value: unknown): void;
  getRequestId(): string;
  getXRayTraceId(): string | undefined;
  getTenantId(): string | undefined;
}

export function invocationValues(headers: Record<string, string | undefined>): Values {
  return {
    [REQUEST_ID]: headers["lambda-runtime-aws-request-id"],
    [TRACE_ID]: headers["lambda-runtime-trace-id"],
    [TENANT_ID]: headers["lambda-runtime-aws-tenant-id"],
  };
}

export function createInvokeStore(concurrent: boolean): InvokeStore {
  // Following async calls slows every promise, so it is done only when invocations overlap.
  const storage = concurrent
    ? new (process.getBuiltinModule("node:async_hooks").AsyncLocalStorage)<Values>()
    : undefined;
  let latest: Values | undefined;
  const getContext = (): Values | undefined => (storage ? storage.getStore() : latest);
  const text = (key: symbol): string | undefined => getContext()?.[key] as string | undefined;

  return {
    run(values, work) {
      if (storage) return storage.run(values, work);
      latest = values;
      return work();
    },
    getContext,
    hasContext: () => getContext() !== undefined,
    get: (key) => getContext()?.[key],
    set(key, value) {
      if (key === REQUEST_ID || key === TRACE_ID || key === TENANT_ID) {
        throw new Error(`${String(key)} is Lambda's to set.`);
      }
      if (!storage) latest ??= {};
      const values = getContext();
      if (!values) throw new Error("There is no invocation to store this in.");
      values[key] = value;
    },
    getRequestId: () => text(REQUEST_ID) ?? "-",
    getXRayTraceId: () => text(TRACE_ID),
    getTenantId: () => text(TENANT_ID),
  };
}
