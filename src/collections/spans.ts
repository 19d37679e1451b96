import { sumOf } from './order.js';

/** Some bytes of a file. `end` is exclusive. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** How many bytes these spans hold. */
export function spanBytes(spans: readonly Span[]): number {
  return sumOf(spans, ({ start, end }) => end - start);
}

/** Sorts spans, and joins those that are at most `gap` bytes apart. */
export function joinSpans(spans: readonly Span[], gap: number = 0): Span[] {
  const joined: { start: number; end: number }[] = [];
  for (const { start, end } of spans.filter((span) => span.end > span.start).sort((a, b) => a.start - b.start)) {
    const last = joined.at(-1);
    if (last && start - last.end <= gap) last.end = Math.max(last.end, end);
    else joined.push({ start, end });
  }
  return joined;
}

/** The parts of some spans that others do not cover. Both lists are sorted and joined. */
export function withoutSpans(spans: readonly Span[], covered: readonly Span[]): Span[] {
  return spans.flatMap(({ start, end }) => {
    const holes = covered.filter((one) => one.end > start && one.start < end);
    const starts = [start, ...holes.map((hole) => hole.end)];
    return joinSpans(starts.map((from, index) => ({ start: from, end: holes[index]?.start ?? end })));
  });
}

const MOST_REQUESTS = 512;

/** Spans that are worth a request each: a short gap costs less than asking again. */
export function asRequests(spans: readonly Span[]): Span[] {
  let joined = joinSpans(spans, 1024);
  for (let gap = 2048; joined.length > MOST_REQUESTS; gap *= 2) joined = joinSpans(joined, gap);
  return joined;
}
