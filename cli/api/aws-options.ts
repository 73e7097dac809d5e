import type { CommonOptions, List } from "./options.ts";

export interface AwsOptions extends CommonOptions {
  /** The default is all of the project's. */
  layers?: List;
  /** `x86_64`, `arm64` or `all`, the default. */
  arch?: List;
  /** The default is from layer.json, or else the profile. */
  region?: List;
  /** Regions to leave out. */
  skipRegion?: List;
  profile?: string;
}

export const AWS_SHAPES = {
  layers: "list",
  arch: "list",
  region: "list",
  skipRegion: "listOrNone",
  profile: "text",
} as const;

export interface PlaceOptions extends AwsOptions {
  /** Layers by their names in Lambda. This needs no project. */
  name?: List;
}
