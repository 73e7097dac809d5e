import { afterResponse } from "after-response";

export async function handler() {
  afterResponse(() => console.log("The caller has the response by now."));
  return "ok";
}
