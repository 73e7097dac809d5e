export async function handler(event: unknown): Promise<object> {
  return { bun: process.versions.bun, received: event };
}
