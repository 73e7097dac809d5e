export interface LayerArn {
  /** Empty for a layer that AWS manages, such as `arn:aws:lambda:::awslayer:Name`. */
  account: string;
  name: string;
  version: number;
  /** The ARN without the version. */
  layer: string;
}

export function parseLayerArn(arn: string): LayerArn {
  const parts = arn.split(":");
  const [, , , , account = "", , name = "", version] = parts;
  return { account, name, version: Number(version ?? 0), layer: parts.slice(0, 7).join(":") };
}
