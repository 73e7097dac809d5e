import { runRuntime } from "layerkit/runtime";

await runRuntime();
