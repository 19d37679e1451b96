/** Edits needed to turn one word into the other, where swapping two neighbours is one edit. */
function distance(a: string, b: string): number {
  let older: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let row = 1; row <= a.length; row++) {
    const current = [row];
    for (let column = 1; column <= b.length; column++) {
      const swapped = a[row - 1] === b[column - 2] && a[row - 2] === b[column - 1];
      current[column] = Math.min(
        (previous[column] ?? Infinity) + 1,
        (current[column - 1] ?? Infinity) + 1,
        (previous[column - 1] ?? Infinity) + (a[row - 1] === b[column - 1] ? 0 : 1),
        swapped ? (older[column - 2] ?? Infinity) + 1 : Infinity,
      );
    }
    [older, previous] = [previous, current];
  }
  return previous[b.length] ?? 0;
}

/** The choice that was probably meant, if one is close enough. */
export function closest(typed: string, choices: Iterable<string>): string | undefined {
  const word = typed.toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.max(1, Math.min(3, Math.floor(word.length / 3))) + 1;
  let containing: string | undefined;
  for (const choice of [...choices].sort()) {
    const other = choice.toLowerCase();
    if (Math.min(word.length, other.length) > 3 && (other.includes(word) || word.startsWith(other)))
      containing ??= choice;
    if (Math.abs(other.length - word.length) >= bestDistance) continue;
    const edits = distance(word, other);
    if (edits < bestDistance) [best, bestDistance] = [choice, edits];
  }
  return best ?? containing;
}

/** A hint that offers the closest choice, or else the fallback. */
export function didYouMean(typed: string, choices: Iterable<string>, fallback: string): string {
  const meant = closest(typed, choices);
  return meant === undefined ? fallback : `did you mean "${meant}"?`;
}
