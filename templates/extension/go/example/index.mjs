export async function handler(event) {
  console.log("hello from the function");
  return { received: event };
}
