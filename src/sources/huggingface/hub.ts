/** The Hub's API for one repository. */

import { join, posix } from 'node:path';
import * as z from 'zod/mini';
import { cached, once } from '../../collections/tasks.js';
import { readSmallFile } from '../../disk/files.js';
import { assertFewEntries } from '../../disk/folder.js';
import { commitText } from '../../formats/schema.js';
import { decodeText } from '../../formats/text.js';
import { answerOf } from '../../http/failures.js';
import type { Http } from '../../http/http.js';
import { fetchJson, pagesOf } from '../../http/pages.js';
import { type ErrorCode, errorAt, formatPlace, hasCode, SOURCE_FAILURES, WorldlockError } from '../../model/errors.js';
import type { Host } from '../../model/host.js';
import { LIMITS } from '../../model/limits.js';
import { type Address, userPath } from '../../model/location.js';
import { parentsOf } from '../../model/names.js';
import { isHttpUrl, publicUrl, urlBelow } from '../../model/urls.js';
import { quote } from '../../model/words.js';
import type { Session } from '../../session/session.js';

/** A file in a commit. */
export interface HubFile {
  /** From the top of the repository, as the Hub spells it. */
  readonly path: string;
  readonly size: number;
  /** Git's id: of the content, or of the pointer to it. */
  readonly oid: string;
  /** Set for a file that Git LFS keeps. `sha256` is absent where the Hub hides it. */
  readonly lfs?: { readonly sha256?: string };
}

const entrySchema = z.object({
  type: z.string(),
  path: z.string(),
  size: z._default(z.int().check(z.nonnegative()), 0),
  oid: z._default(z.string().check(z.regex(/^[\w*]*$/)), ''),
  lfs: z.nullish(z.object({ oid: z.string() })),
});

function tokenOf(host: Host): string | undefined {
  const { HF_TOKEN, HUGGING_FACE_HUB_TOKEN, HF_TOKEN_PATH, HF_HOME, XDG_CACHE_HOME } = host.variables;
  const file =
    HF_TOKEN_PATH || join(HF_HOME || join(XDG_CACHE_HOME || join(host.userHome, '.cache'), 'huggingface'), 'token');
  const saved = (): string =>
    decodeText(readSmallFile(userPath(host, file), LIMITS.environmentBytes) ?? Buffer.alloc(0)).text;
  const token = HF_TOKEN?.trim() || HUGGING_FACE_HUB_TOKEN?.trim() || saved().trim();
  if (/^[!-~]*$/.test(token)) return token || undefined;
  throw new WorldlockError('usage', 'the token for Hugging Face has a space or another character that no token has', {
    hint: 'set HF_TOKEN to the token alone',
  });
}

function endpointOf({ variables }: Host): string {
  const endpoint = variables.HF_ENDPOINT?.trim() || 'https://huggingface.co';
  if (isHttpUrl(endpoint)) return endpoint.replace(/\/+$/, '');
  throw new WorldlockError('usage', `HF_ENDPOINT is ${quote(publicUrl(endpoint))}, which is not an http or https URL`, {
    hint: 'write it with https://, or unset it',
  });
}

/** One repository at the endpoint that this machine uses. */
export class Hub {
  readonly #session: Session;
  readonly #address: Address;
  readonly #endpoint: string;
  /** Such as `datasets/owner/name`. */
  readonly repository: string;
  readonly #listings = new Map<string, Promise<HubFile[]>>();
  readonly #token: () => string | undefined;

  constructor(session: Session, address: Address) {
    this.#session = session;
    this.#address = address;
    this.#endpoint = endpointOf(session.host);
    this.repository = address.target.replace('hf://', '');
    this.#token = once(() => tokenOf(session.host));
  }

  /** A session has one for each repository. */
  static at(session: Session, address: Address): Hub {
    return session.memo(`hub ${address.target} ${formatPlace(address.place)}`, () => new Hub(session, address));
  }

  /** A path of a commit, for messages. */
  shown(commit: string, path: string): string {
    return `${this.#address.target}@${commit.slice(0, 7)}${path === '.' ? '' : `/${path}`}`;
  }

  /** Where a file's content is. */
  urlOf(commit: string, { path }: HubFile): string {
    return urlBelow(this.#endpoint, `${this.repository.replace(/^models\//, '')}/resolve/${commit}/${path}`);
  }

  /** Does some requests. What goes wrong is said in the Hub's terms, at the line that names the repository. */
  async asking<T>(work: (http: Http) => Promise<T>): Promise<T> {
    try {
      const [http, token] = [await this.#session.http(this.#endpoint), this.#token()];
      if (token) http.logIn(new URL(this.#endpoint).origin, { authorization: `Bearer ${token}` });
      return await work(http);
    } catch (error) {
      throw this.#explained(error);
    }
  }

  #explained(error: unknown): unknown {
    if (!(error instanceof WorldlockError) || error.place || !hasCode(error, ...SOURCE_FAILURES)) return error;
    const { target, place } = this.#address;
    const answer = answerOf(error);
    const [code, said] = [answer?.header('x-error-code'), answer?.header('x-error-message')];
    const failure = (kind: ErrorCode, message: string, hint: string): WorldlockError =>
      Object.assign(errorAt(kind, place, message + (said ? `\nthe server says: ${said.slice(0, 400)}` : ''), hint), {
        cause: error,
      });
    const logIn = 'set HF_TOKEN to a token that may read it, or run `hf auth login`';
    if (code === 'GatedRepo')
      return failure(
        'unauthorized',
        `${target} is gated`,
        answer?.status === 403
          ? `ask for access in a browser, at ${this.#endpoint}/${this.repository.replace(/^models\//, '')}`
          : logIn,
      );
    if (answer?.status === 401 && /invalid credentials/i.test(said ?? '') && this.#token())
      return failure('unauthorized', `${this.#endpoint} does not accept the token`, logIn);
    if (code === 'RepoNotFound' || answer?.status === 401)
      return failure(
        answer?.status === 401 ? 'unauthorized' : 'not-found',
        `${target} does not exist, or is private`,
        `check the name, and that a dataset's starts with hf://datasets/; for a private one, ${logIn}`,
      );
    if (code === 'RevisionNotFound')
      return failure(
        'not-found',
        `${target} has no such revision`,
        'check what follows the @; its owner may also have rewritten its history',
      );
    return failure(
      error.code,
      error.message,
      answer?.status === 429
        ? 'a token in HF_TOKEN raises the limit, and `worldlock mirror` lets many machines do with one download'
        : error.hint,
    );
  }

  #api(...parts: string[]): string {
    return urlBelow(`${this.#endpoint}/api`, [this.repository, ...parts].join('/'));
  }

  /** The commit that a branch, a tag or a commit's id stands for. */
  async commitOf(revision: string): Promise<string> {
    const url = `${this.#api('revision')}/${encodeURIComponent(revision)}?expand=sha`;
    return (await this.asking((http) => fetchJson(http, url, z.object({ sha: commitText })))).sha;
  }

  /** The files at or below a path of a commit. None when there is no such path. */
  async filesAt(commit: string, path: string): Promise<HubFile[]> {
    const isIn = (file: HubFile): boolean => path === '.' || `${file.path.normalize('NFC')}/`.startsWith(`${path}/`);
    const listed = ['.', ...parentsOf(path)]
      .map((above) => this.#listings.get(`${commit} ${above}`))
      .find((one) => one);
    if (listed) return (await listed).filter(isIn);
    return cached(this.#listings, `${commit} ${path}`, async () => {
      const inside = await this.#list(commit, path, true);
      // The Hub lists only folders, so a file is looked for in the one that holds it.
      return inside.length > 0 || path === '.'
        ? inside.filter(isIn)
        : (await this.#list(commit, posix.dirname(path), false)).filter(isIn);
    });
  }

  #list(commit: string, path: string, isRecursive: boolean): Promise<HubFile[]> {
    const url = `${this.#api('tree', commit, ...(path === '.' ? [] : [path]))}${isRecursive ? '?recursive=true' : ''}`;
    return this.asking(async (http) => {
      const files: HubFile[] = [];
      try {
        for await (const page of pagesOf(http, url, entrySchema)) {
          for (const { type, path, size, oid, lfs } of page)
            if (type === 'file')
              files.push({ path, size, oid, ...(lfs && { lfs: { sha256: /^[0-9a-f]{64}$/.exec(lfs.oid)?.[0] } }) });
          assertFewEntries(this.shown(commit, path), files.length);
        }
      } catch (error) {
        if (files.length > 0 || answerOf(error)?.header('x-error-code') !== 'EntryNotFound') throw error;
      }
      return files;
    });
  }
}
