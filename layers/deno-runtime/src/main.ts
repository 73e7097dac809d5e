import { loadHandler, runRuntime } from "layerkit/runtime";
import { resolveLikeNode } from "./packages.ts";

await runRuntime({
  init() {
    resolveLikeNode();
    return loadHandler();
  },
});
