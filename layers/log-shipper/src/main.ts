import { type Extension, runExtension } from "layerkit/extension";
import { say } from "./entry.ts";
import { healthCheck } from "./health-check.ts";
import { readSettings } from "./settings.ts";
import { shipper } from "./shipper.ts";
import { configuredSinks } from "./sinks/index.ts";

function configure(): Extension {
  try {
    const [settings, sinks] = [readSettings(), configuredSinks()];
    return sinks.length > 0
      ? shipper(settings, sinks)
      : { onInit: () => say("no sink's variables are set, so nothing will be shipped.") };
  } catch (error) {
    // Only a registered extension can tell Lambda why init failed.
    return { onInit: () => Promise.reject(error) };
  }
}

if (process.argv.includes("--health-check")) process.exit(await healthCheck());
await runExtension(configure());
