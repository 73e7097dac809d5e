import { expect, test } from "vitest";
import { isExempt } from "../../cli/publish/aws/https-agent.ts";
import { redact } from "../../cli/publish/aws/redact.ts";

test.each([
  ["Bad signature.\nCanonical string:\nx-amz-security-token:abc", "Bad signature."],
  ["Bad header X-Amz-Security-Token: abc, sorry", "Bad header X-Amz-Security-Token: … sorry"],
  ["Token to/ken+1 or to%2Fken%2B1 is wrong", "Token … or … is wrong"],
  ["GET https://host/zip?X-Amz-Signature=abc failed", "GET https://host/zip?… failed"],
  ["Cannot reach http://me:p@ss@proxy:3128/", "Cannot reach http://…@proxy:3128/"],
  ['Measured: {"A":"1"}', "Measured: …"],
  ["Value two\nlines is wrong", "Value … is wrong"],
  ["Region eu-west-1 is on", "Region eu-west-1 is on"],
])("%j is shown as %j", (text, shown) => {
  expect(redact(text, ["to/ken+1", "to/ken", "two\nlines", "on", ""])).toBe(shown);
});

test.each([
  ["", false],
  ["*", true],
  ["amazonaws.com", true],
  ["localhost, .AmazonAWS.com", true],
  ["*.amazonaws.com", true],
  ["lambda.eu-west-1.amazonaws.com:443", true],
  ["lambda.eu-west-1.amazonaws.com:80", false],
  ["aws.com,s3.amazonaws.com,", false],
])("NO_PROXY=%j exempts Lambda: %s", (noProxy, exempt) => {
  expect(isExempt("lambda.eu-west-1.amazonaws.com", 443, noProxy)).toBe(exempt);
});
