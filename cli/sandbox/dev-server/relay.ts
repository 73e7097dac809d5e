import type { ServerResponse } from "node:http";
import type { Call, CallOptions } from "../types.ts";

/** Makes a call on whichever sandbox is current. */
export type Caller = (payload: Buffer, options: CallOptions) => Promise<Call>;

/** Writes no faster than the client reads. If it hangs up, the function still runs to its end. */
export async function relay(chunk: Buffer, response: ServerResponse): Promise<void> {
  if (response.destroyed || response.write(chunk)) return;
  await new Promise<void>((resolve) => {
    const resume = (): void => {
      response.off("drain", resume).off("close", resume);
      resolve();
    };
    response.on("drain", resume).on("close", resume);
  });
}
