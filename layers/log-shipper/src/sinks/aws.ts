import { AwsClient } from "aws4fetch";
import { endpoint, required, text } from "../variables.ts";

export interface AwsService {
  signer: AwsClient;
  /** Set if the user names an endpoint of their own. */
  override: string | undefined;
  host: string;
}

/** A signer with the function's credentials. The sink's own region variable beats the function's. */
export function awsService(service: "s3" | "firehose"): AwsService {
  const own = `LOG_SHIPPER_${service.toUpperCase()}_REGION`;
  const region = required(text(own) ? own : "AWS_REGION", /^[a-z]+(-[a-z]+)+-\d+$/, "a region");
  const signer = new AwsClient({
    service,
    region,
    accessKeyId: required("AWS_ACCESS_KEY_ID", /./, "set"),
    secretAccessKey: required("AWS_SECRET_ACCESS_KEY", /./, "set"),
    sessionToken: text("AWS_SESSION_TOKEN"),
  });
  const domain = region.startsWith("cn-")
    ? "amazonaws.com.cn"
    : region.startsWith("eusc-")
      ? "amazonaws.eu"
      : "amazonaws.com";
  return {
    signer,
    override: endpoint(`AWS_ENDPOINT_URL_${service.toUpperCase()}`, "AWS_ENDPOINT_URL"),
    host: `${service}.${region}.${domain}`,
  };
}
