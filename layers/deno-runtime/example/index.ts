export async function handler(event: unknown): Promise<object> {
  return { deno: process.versions.deno, received: event };
}
