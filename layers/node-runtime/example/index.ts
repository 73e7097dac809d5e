export async function handler(event: unknown): Promise<object> {
  return { node: process.versions.node, received: event };
}
