/** Reads the claims of others, and tells live ones from dead ones. */

import fs from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { decodeStored, type StoredFormat } from '../../formats/stored.js';
import { hasCode } from '../../model/errors.js';
import { printable } from '../../model/words.js';
import { inspect, listFolder, readText, unlessMissing } from '../files.js';
import { ifAllowed } from '../modes.js';
import { isAlive, processSpace } from './processes.js';

/** Shared claims go together; an exclusive one goes with no other. */
export type ClaimMode = 'shared' | 'exclusive';

/** Where the claims on one thing lie. */
export interface ClaimPlace {
  readonly folder: string;
  /** What their names start with, in a folder that has other files too. */
  readonly prefix?: string;
  /** Set when the claims there are honoured even by one who may not add their own. */
  readonly isOptional?: boolean;
}

const holderSchema = z.object({
  host: z.string(),
  space: z.string(),
  processes: z.array(z.object({ pid: z.int().check(z.positive()), started: z.optional(z.string()) })),
  purpose: z.string(),
  isJob: z.boolean(),
  /** Counts the heartbeats, for filesystems that keep no times. */
  beat: z.optional(z.number()),
});

/** What a claim file says. */
export type Holder = z.infer<typeof holderSchema>;

/** The format of a claim file. */
export const HOLDER: StoredFormat<Holder> = { format: 1, schema: holderSchema, remedy: 'delete it' };

/** A claim that stands in the way. */
export interface Rival {
  readonly words: string;
  /** Set for a job that has shown that it is alive. It may run for days. */
  readonly isLiveJob: boolean;
}

const UNWRITTEN_MS = 10_000;

/** It is opened, and not only listed, since a host may still list a claim that another has given up. */
function readClaim(path: string): Holder | 'gone' | undefined {
  try {
    const text = unlessMissing(() => readText(path));
    return text === undefined ? 'gone' : decodeStored(HOLDER, text, path);
  } catch (error) {
    if (hasCode(error, 'state-invalid', 'EACCES', 'EPERM', 'EBUSY')) return undefined;
    throw error;
  }
}

/** The claims in one place. Silence is timed on our own clock, since hosts' clocks differ. */
export class Rivals {
  readonly #heard = new Map<string, { heartbeat: string; at: number; hasBeaten: boolean }>();
  readonly #place: ClaimPlace;
  readonly #patienceMs: number;

  readonly #own: readonly string[];

  constructor(place: ClaimPlace, patienceMs: number, own: readonly string[] = []) {
    this.#own = own;
    this.#place = place;
    this.#patienceMs = patienceMs;
  }

  /** The names of all claims, as this host lists them. */
  list(): string[] {
    const { folder, prefix = '' } = this.#place;
    return listFolder(folder).flatMap(({ name }) => (name.startsWith(prefix) ? name : []));
  }

  /** One of these claims that excludes one of `mode`. The dead ones that it meets are deleted. */
  among(names: readonly string[], mode: ClaimMode): Rival | undefined {
    let found: Rival | undefined;
    for (const name of names.filter((one) => !this.#own.includes(one))) {
      if (!name.endsWith('.exclusive') && !(name.endsWith('.shared') && mode === 'exclusive')) continue;
      const path = join(this.#place.folder, name);
      // Reading comes first: opening a file makes NFS fetch its attributes afresh.
      const holder = readClaim(path);
      if (holder === 'gone') continue;
      const lives = this.#lives(name, holder, `${inspect(path)?.mtimeMs} ${holder?.beat}`);
      if (lives === false) ifAllowed(() => fs.rmSync(path, { force: true }));
      else if (!found?.isLiveJob) {
        const words = holder
          ? printable(`${holder.purpose} (process ${holder.processes.at(-1)?.pid} on ${holder.host})`)
          : 'another run';
        found = { words, isLiveJob: lives === true && holder?.isJob === true };
      }
    }
    return found;
  }

  #lives(name: string, holder: Holder | undefined, heartbeat: string): boolean | undefined {
    const states = holder?.space === processSpace() ? holder.processes.map(isAlive) : [undefined];
    if (states.includes(true) || !states.includes(undefined)) return states.includes(true);
    const last = this.#heard.get(name);
    const heard =
      last?.heartbeat === heartbeat ? last : { heartbeat, at: performance.now(), hasBeaten: last !== undefined };
    this.#heard.set(name, heard);
    // A claim that says nothing was cut off while it was being written.
    const patienceMs = holder ? this.#patienceMs : Math.min(this.#patienceMs, UNWRITTEN_MS);
    return performance.now() - heard.at > patienceMs ? false : heard.hasBeaten || undefined;
  }
}
