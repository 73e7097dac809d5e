import { expect, test } from "vitest";
import { z } from "zod";
import { layerSchema, projectSchema } from "../../cli/project/schema.ts";

// After changing the schema, refresh these files with `npx vitest run json-schema --update`.
test.each([
  ["layer", layerSchema],
  ["layerkit", projectSchema],
])("schema/%s.schema.json is current", async (name, schema) => {
  const generated = z.toJSONSchema(schema, { io: "input", target: "draft-7" });
  const document = {
    ...generated,
    title: `${name}.json`,
    allowComments: true,
    allowTrailingCommas: true,
  };
  await expect(`${JSON.stringify(document, null, 2)}\n`).toMatchFileSnapshot(`../../schema/${name}.schema.json`);
});
