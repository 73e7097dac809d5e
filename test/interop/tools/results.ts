import { expect } from "vitest";
import { layerkitJson, withoutDeprecations } from "../../support/cli.ts";

/** What the project's example answers, through `layerkit invoke`. */
export async function answer(root, args = [], env = {}) {
  const { invocations } = await layerkitJson(root, ["invoke", "--timeout", "120", ...args], { env });
  return JSON.parse(invocations[0].payload);
}

export const expectNoFindings = ({ findings }) => expect(withoutDeprecations(findings)).toEqual([]);
