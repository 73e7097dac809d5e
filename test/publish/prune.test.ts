import { expect, test } from "vitest";
import { failFirst, LOSE_REPLY, refusal } from "../support/control-plane.ts";
import { arn, layersOf, REGION, setUp } from "./in-process.ts";

async function withVersions(...architectures) {
  const project = await setUp();
  for (const each of architectures) project.plane.seed(REGION, "a", 1, { CompatibleArchitectures: each });
  const history = project.plane.versionsOf(REGION, "a");
  return {
    ...project,
    history,
    prune: (options) => project.prune({ name: "a", keep: 1, yes: true, ...options }),
    left: () => history.filter(({ deleted }) => !deleted).map(({ Version }) => Version),
  };
}

const [ARM, X86, BOTH] = [["arm64"], ["x86_64"], ["x86_64", "arm64"]];

test("a shared version is kept, whoever shared it, unless --include-shared is given", async () => {
  const { history, prune, left, plane } = await withVersions(BOTH, BOTH, BOTH, BOTH);
  history[0].statements.push({ Sid: "console", Principal: { AWS: "arn:aws:iam::222222222222:root" } });
  history[1].statements.push({ Sid: "layerkit-public", Principal: "*" });
  expect((await prune()).results[0].versions).toMatchObject([
    { version: 3, status: "deleted" },
    { version: 2, status: "shared", sharedWith: ["public"] },
    { version: 1, status: "shared", sharedWith: ["222222222222"] },
  ]);
  plane.intercept = failFirst("DeleteLayerVersion", LOSE_REPLY);
  expect([(await prune({ includeShared: true })).ok, left()]).toEqual([true, [4]]);
});

test("a version whose policy cannot be read is kept, and the run fails", async () => {
  const { prune, left, plane } = await withVersions(BOTH, BOTH, BOTH);
  plane.intercept = failFirst("GetLayerVersionPolicy", refusal(403, "AccessDeniedException"));
  expect(await prune()).toMatchObject({
    ok: false,
    results: [{ versions: [{ status: "unknown" }, { status: "deleted" }] }],
  });
  expect(left()).toEqual([2, 3]);
});

test.each([
  [[X86, X86, X86, ARM, ARM, ARM], 2, [2, 3, 5, 6]],
  [[X86, ARM, BOTH], 1, [3]],
  [[undefined, undefined, ARM], 1, [2, 3]],
])("of %j, --keep %i leaves %j", async (architectures, keep, expected) => {
  const { prune, left } = await withVersions(...architectures);
  await prune({ keep });
  expect(left()).toEqual(expected);
});

test("--arch deletes nothing that is only for the other one, and a name given twice counts once", async () => {
  const { prune, left } = await withVersions(X86, ARM, BOTH, X86, ARM);
  const { results } = await prune({ arch: "arm64", name: ["a", "a"] });
  expect([results.length, left()]).toEqual([1, [1, 4, 5]]);
});

test("after a question, it deletes only what was confirmed and is still unused", async () => {
  const { prune, left, history, addFunction, plane } = await withVersions(BOTH, BOTH, BOTH, BOTH, BOTH);
  const user = addFunction("old", { Layers: layersOf(arn("a", 4)) });
  async function confirm() {
    user.Layers = [];
    addFunction("api", { Layers: layersOf(arn("a", 1)) });
    history[1].statements.push({ Sid: "layerkit-public" });
    plane.seed(REGION, "a", 1);
    return true;
  }
  await prune({ yes: false, confirm });
  expect(left()).toEqual([1, 2, 4, 5, 6]);
});
