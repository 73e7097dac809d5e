import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { type CfnResource, Lazy, aws_lambda as lambda, type RemovalPolicy } from "aws-cdk-lib";
import type { Construct } from "constructs";
import type { BuiltZip } from "./api/build.ts";
import { UserError } from "./errors.ts";
import { packageRoot } from "./installation.ts";

export interface LayerkitLayerProps {
  /** The name of one of the project's layers. */
  layer: string;
  /** The default is x86_64, as for a function. */
  architecture?: lambda.Architecture;
  /** A folder in the layerkit project. The default is the current one. */
  project?: string;
  layerVersionName?: string;
  /** A policy that keeps the version keeps its permissions too. */
  removalPolicy?: RemovalPolicy;
}

/** A layer that layerkit builds and checks during synthesis, with the metadata of its layer.json. */
export class LayerkitLayer extends lambda.LayerVersion {
  /** The variables that a function must set to use it. */
  readonly environment: Record<string, string>;

  constructor(scope: Construct, id: string, props: LayerkitLayerProps) {
    const { layer, architecture = lambda.Architecture.X86_64, project, ...rest } = props;
    const { zip, arch, description, license, runtimes, env } = build(
      layer,
      architecture.name,
      project,
    );
    super(scope, id, {
      ...rest,
      code: lambda.Code.fromAsset(zip),
      description,
      license,
      compatibleArchitectures:
        arch === "any" ? [lambda.Architecture.X86_64, lambda.Architecture.ARM_64] : [architecture],
      compatibleRuntimes: runtimes.length > 0 ? runtimes.map(runtimeNamed) : undefined,
    });
    this.environment = env;
  }

  /** The permission is kept whenever the version is, or an update would withdraw everyone's access. */
  override addPermission(id: string, permission: lambda.LayerVersionPermission): void {
    super.addPermission(id, permission);
    const version = this.node.defaultChild as CfnResource;
    const grant = this.node.findChild(id) as CfnResource;
    for (const [attribute, option] of Object.entries(POLICIES)) {
      // Lazy, since later code or an aspect may still change the version's policy.
      const produce = (): unknown => {
        // CDK has no public way to read what `addOverride` has set.
        const overrides: Record<string, unknown> = Reflect.get(version, "rawOverrides") ?? {};
        const policy = attribute in overrides ? overrides[attribute] : version.cfnOptions[option];
        return policy === undefined || policy === "Delete" ? grant.cfnOptions[option] : policy;
      };
      grant.addOverride(attribute, Lazy.uncachedAny({ produce }));
    }
  }
}

const POLICIES = {
  DeletionPolicy: "deletionPolicy",
  UpdateReplacePolicy: "updateReplacePolicy",
} as const;

/** CDK compares more of a runtime than its name, so its own object is used where it has one. */
function runtimeNamed(name: string): lambda.Runtime {
  return lambda.Runtime.ALL.find((runtime) => runtime.name === name) ?? new lambda.Runtime(name);
}

/** The library's `build`, in a process of its own, since a construct cannot wait for a promise. */
function build(layer: string, architecture: string, cwd: string | undefined): BuiltZip {
  const args = [
    join(packageRoot, "lib", "cli", "main.js"),
    "build",
    "--json",
    "--arch",
    architecture,
    "--",
    layer,
  ];
  const { stdout, error: failure } = spawnSync(process.execPath, args, {
    cwd,
    encoding: "utf8",
    maxBuffer: Infinity,
    stdio: ["ignore", "pipe", "inherit"],
  });
  if (failure) throw failure;
  const { artifacts, error } = JSON.parse(stdout);
  if (error) {
    const message = `layerkit could not build ${layer}: ${error.message} ${error.fix}`;
    throw new UserError(error.code, message, error.fix);
  }
  return artifacts[0];
}
