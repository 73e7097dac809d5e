import { expect, onTestFinished, test, vi } from "vitest";
import { withJit } from "../../sdk/internal/jit.ts";

test("Bun compiles at its usual pace for as long as any handler runs, however it ends", async () => {
  let policy;
  vi.stubGlobal("Bun", { unsafe: { setJITPolicy: (scale) => (policy = scale) } });
  onTestFinished(() => vi.unstubAllGlobals());

  let finish;
  const slow = withJit(() => new Promise((resolve) => (finish = resolve)));
  await expect(withJit(() => Promise.reject(new Error("failed")))).rejects.toThrow("failed");
  expect(policy).toBe(1);
  finish("done");
  expect(await slow).toBe("done");
  expect(policy).toBeGreaterThan(1);
});
