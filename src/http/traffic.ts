/** Keeps downloads polite: a limit on requests for each host, and one on bandwidth for all. */

/** What a run may use. */
export interface Allowance {
  /** Requests at once for each host. */
  readonly jobs: number;
  readonly bytesPerSecond: number | undefined;
}

const BURST_MS = 50;

/** Gives a function that is told of bytes received, and says how many milliseconds their connection must rest. */
export function pacer(bytesPerSecond: number | undefined): (bytes: number) => number {
  let paidUntil = 0;
  return (bytes) => {
    if (bytesPerSecond === undefined) return 0;
    const now = performance.now();
    paidUntil = Math.max(paidUntil, now - BURST_MS) + (bytes * 1000) / bytesPerSecond;
    return Math.max(0, paidUntil - now);
  };
}
