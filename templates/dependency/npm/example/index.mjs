import { stringify } from "yaml";

export const handler = async (event) => stringify({ received: event });
