type Values = Record<string, string | undefined> | null;
type Lists = Record<string, string[] | undefined> | null;

/** An HTTP request from a function URL, an HTTP API, a REST API or a load balancer. */
export interface HttpEvent {
  /** `2.0` for a function URL or an HTTP API's newer format. */
  version?: string;
  rawPath?: string;
  rawQueryString?: string;
  cookies?: string[];
  httpMethod?: string;
  path?: string;
  pathParameters?: Values;
  queryStringParameters?: Values;
  multiValueQueryStringParameters?: Lists;
  headers?: Values;
  multiValueHeaders?: Lists;
  body?: string | null;
  isBase64Encoded?: boolean;
  requestContext?: {
    domainName?: string;
    http?: { method: string; sourceIp?: string };
    elb?: { targetGroupArn: string };
    authorizer?: { claims?: Claims; jwt?: { claims?: Claims }; [other: string]: unknown } | null;
    [other: string]: unknown;
  };
}

export type Claims = Record<string, unknown>;

export interface HttpResult {
  statusCode: number;
  statusDescription?: string;
  headers?: Record<string, string>;
  multiValueHeaders?: Record<string, string[]>;
  cookies?: string[];
  body: string;
  isBase64Encoded: boolean;
}

export function formatOf(event: HttpEvent): "2.0" | "1.0" | "alb" {
  if (event?.version === "2.0" && event.requestContext?.http) return "2.0";
  if (event?.httpMethod) return event.requestContext?.elb ? "alb" : "1.0";
  throw new TypeError("The event is not from a function URL, API Gateway or a load balancer.");
}
