import { distance } from "fastest-levenshtein";

/** The known word that `word` is most likely a misspelling of. */
export function nearest(word: string, known: readonly string[]): string | undefined {
  const typed = word.toLowerCase();
  const [best] = known
    .map((candidate) => ({ candidate, edits: distance(typed, candidate.toLowerCase()) }))
    .sort((a, b) => a.edits - b.edits);
  return best && best.edits <= Math.max(2, typed.length / 2) ? best.candidate : undefined;
}

/** The fix for an unknown word: its nearest spelling, or else all the choices. */
export function suggest(word: string, known: readonly string[]): string {
  const match = nearest(word, known);
  return match ? `Did you mean "${match}"?` : `Use one of: ${known.join(", ")}.`;
}
