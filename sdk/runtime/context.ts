import type { Reply } from "../internal/reply-parser.ts";
import { runtimeError } from "./errors.ts";

/** The second argument of a handler, as AWS's Node runtime gives it. */
export interface Context {
  awsRequestId: string;
  invokedFunctionArn: string;
  functionName: string;
  functionVersion: string;
  memoryLimitInMB: string;
  logGroupName: string;
  logStreamName: string;
  identity?: { cognitoIdentityId: string; cognitoIdentityPoolId: string };
  clientContext?: Record<string, unknown>;
  tenantId?: string;
  xRayTraceId?: string;
  getRemainingTimeInMillis(): number;
}

/** Returns a function that makes each invocation's context. The variables are slow to read, so once. */
export function contextMaker(env: NodeJS.ProcessEnv): (headers: Reply["headers"]) => Context {
  const settings = {
    functionName: env.AWS_LAMBDA_FUNCTION_NAME ?? "",
    functionVersion: env.AWS_LAMBDA_FUNCTION_VERSION ?? "",
    memoryLimitInMB: env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE ?? "",
    logGroupName: env.AWS_LAMBDA_LOG_GROUP_NAME ?? "",
    logStreamName: env.AWS_LAMBDA_LOG_STREAM_NAME ?? "",
  };
  return (headers) => {
    const deadline = Number(headers["lambda-runtime-deadline-ms"]);
    return {
      clientContext: jsonHeader(headers, "lambda-runtime-client-context"),
      identity: jsonHeader(headers, "lambda-runtime-cognito-identity"),
      invokedFunctionArn: headers["lambda-runtime-invoked-function-arn"] ?? "",
      awsRequestId: headers["lambda-runtime-aws-request-id"] ?? "",
      tenantId: headers["lambda-runtime-aws-tenant-id"],
      xRayTraceId: headers["lambda-runtime-trace-id"] ?? "",
      getRemainingTimeInMillis: () => deadline - Date.now(),
      ...settings,
    };
  };
}

function jsonHeader<T>(headers: Reply["headers"], name: string): T | undefined {
  const text = headers[name];
  try {
    return text ? JSON.parse(text) : undefined;
  } catch {
    throw runtimeError("PlatformError", `The header ${name} is not JSON.`);
  }
}
