export async function handler(event) {
  return { node: process.versions.node, received: event };
}
