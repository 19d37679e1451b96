/** Cuts a download into requests, in the order that keeps its readers busy. */

import { joinSpans, type Span, spanBytes, withoutSpans } from '../collections/spans.js';

const MIB = 1024 * 1024;

/**
 * Each span of `abreast`, and all else as one more, comes from its front, and all keep step. Pieces shrink near the end, so
 * that all lanes end together.
 */
export function piecesOf(spans: readonly Span[], abreast: readonly Span[], lanes: number): Span[] {
  if (lanes === 1) return [...spans];
  const tracks = [
    ...abreast.map((span) => withoutSpans([span], withoutSpans([span], spans))),
    withoutSpans(spans, joinSpans(abreast)),
  ].map((ahead) => ({ ahead, bytes: spanBytes(ahead), left: spanBytes(ahead) }));
  const behind = ({ left, bytes }: (typeof tracks)[number]): number => left / (bytes || 1);
  const pieces: Span[] = [];
  for (let left = spanBytes(spans); left > 0; ) {
    const track = tracks.reduce((one, other) => (behind(other) > behind(one) ? other : one));
    const { start, end } = track.ahead.shift() as Span;
    const cut = Math.min(end, start + Math.max(MIB, Math.min(16 * MIB, Math.floor(left / (2 * lanes)))));
    if (cut < end) track.ahead.unshift({ start: cut, end });
    pieces.push({ start, end: cut });
    track.left -= cut - start;
    left -= cut - start;
  }
  return pieces;
}
