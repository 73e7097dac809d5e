import type { AttachResult } from "../api/attach.ts";
import { sameCommand } from "./next.ts";
import type { Outcome } from "./output.ts";
import { green, red } from "./style.ts";

export function attachOutcome(result: AttachResult): Outcome {
  const { status, region, layers, previousLayers, variables } = result;
  const lines = [
    `${status}  ${result.function} in ${region}`,
    ...previousLayers.filter((arn) => !layers.includes(arn)).map((arn) => red(`  - ${arn}`)),
    ...layers.map((arn) => (previousLayers.includes(arn) ? `    ${arn}` : green(`  + ${arn}`))),
    ...(variables.length > 0 ? [`  variables: ${variables.join(", ")}`] : []),
  ];
  return {
    json: result,
    text: lines.join("\n"),
    next:
      status === "planned"
        ? sameCommand({ without: ["--dry-run"] })
        : `aws lambda invoke --function-name ${result.function} --region ${region} out.json`,
  };
}
