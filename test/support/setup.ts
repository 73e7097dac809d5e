import { testEnv } from "./cli.ts";

// Code that runs inside the tests' own process gets the same safe settings as the binary.
for (const name of Object.keys(process.env)) if (name.startsWith("AWS_")) delete process.env[name];
Object.assign(process.env, testEnv);
