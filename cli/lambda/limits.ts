/** Lambda's MB. */
export const MB = 1024 * 1024;

export const LIMITS = {
  /** A zip sent in the request must be smaller than this; larger ones go through S3. */
  directUploadBytes: 50 * MB,
  /** One layer, and a function with all its layers, must unzip to less than this. */
  unzippedBytes: 250 * MB,
  /** An event, and a response that is not streamed. */
  payloadBytes: 6_291_556,
  streamedBytes: 200 * MB,
  /** A function's variables, as JSON. */
  environmentBytes: 4096,
  timeoutSeconds: 1800,
  initMs: 10_000,
  /** Invocations at once in one environment, on Managed Instances. */
  concurrency: 1600,
  layersPerFunction: 5,
  extensions: 10,
  descriptors: 1024,
  compatibleRuntimes: 15,
  nameLength: 140,
  descriptionLength: 256,
  licenseLength: 512,
} as const;
