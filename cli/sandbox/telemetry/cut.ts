const VALUE_KEY = '"record":';
const CLOSE = Buffer.from("}");

/**
 * Cuts an event's JSON as Lambda does: at a byte in the middle of its value, with the envelope
 * (`{"time":…,"type":…,"record":` and `}`) around each piece. The pieces are not valid JSON.
 */
export function cutRecord(event: Buffer, maxBytes: number): Buffer[] {
  if (event.length <= maxBytes) return [event];
  const envelope = event.subarray(0, event.indexOf(VALUE_KEY) + VALUE_KEY.length);
  const value = event.subarray(envelope.length, -CLOSE.length);
  const room = maxBytes - envelope.length - CLOSE.length;
  const pieces: Buffer[] = [];
  for (let start = 0; start < value.length; start += room)
    pieces.push(Buffer.concat([envelope, value.subarray(start, start + room), CLOSE]));
  return pieces;
}
