export const handler = async (event) => ({ received: event });
