/**
 * What a node tells the submitting host, over the output that srun gathers. srun mixes lines that are longer than
 * 1,024 bytes, so a message goes in short pieces, each with its node's name.
 */

import type { NodeReport } from '../model/results.js';

/** A sign of life, and in the end the node's report. */
export interface Message {
  /** The nodes of this step, as Slurm lists them. */
  readonly hostlist: string;
  readonly report?: NodeReport;
}

const MARK = 'worldlock-node-1';
const PIECE = 700;

/** The lines for a message. */
export function encodeMessage(node: string, message: Message): string {
  const pieces =
    Buffer.from(JSON.stringify(message))
      .toString('base64')
      .match(new RegExp(`.{1,${PIECE}}`, 'g')) ?? [];
  return pieces
    .map((piece, index) => `${MARK} ${encodeURIComponent(node)} ${pieces.length - index - 1} ${piece}\n`)
    .join('');
}

/** Gives a function that takes lines, and returns a message when one is whole. Other lines are ignored. */
export function messageReader(): (line: string) => (Message & { readonly node: string }) | undefined {
  const begun = new Map<string, string>();
  return (line) => {
    const [, name, left, piece] = new RegExp(`${MARK} (\\S+) (\\d+) (\\S+)\\s*$`).exec(line) ?? [];
    if (name === undefined) return undefined;
    const text = (begun.get(name) ?? '') + piece;
    begun.set(name, left === '0' ? '' : text);
    try {
      return left === '0'
        ? { ...JSON.parse(Buffer.from(text, 'base64').toString()), node: decodeURIComponent(name) }
        : undefined;
    } catch {
      return undefined;
    }
  };
}
