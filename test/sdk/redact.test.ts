import { expect, test } from "vitest";
import { redact } from "../../layers/http-monitor/src/redact.ts";

test.each([
  ["/verify/eyJhbGciOiJIUzI1NiJ9.e30.c2ln", "/verify/REDACTED"],
  ["/export/a1b2c3d4e5f6a7b8c9d0e1f2a3b4.json", "/export/REDACTED"],
  ["/a;jsessionid=A1B2C3D4E5F6A7B8C9D0E1F2", "/REDACTED"],
  ["/v2/a-long-name-with-no-digit-in-it.json", "/v2/a-long-name-with-no-digit-in-it.json"],
])("http-monitor reports %s as %s", (path, reported) => {
  expect(redact(`https://example.com${path}`)).toBe(`https://example.com${reported}`);
});
