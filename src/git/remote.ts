/** Talks to one repository's server, with logins, retries and a limit on silence. */

import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Gate } from '../collections/gate.js';
import { sumOf } from '../collections/order.js';
import { follow, measure } from '../disk/files.js';
import { trustedRepository } from '../disk/git/run.js';
import { messageOf } from '../model/errors.js';
import { withProgress } from '../model/events.js';
import { type Location, shownPath } from '../model/location.js';
import { countSetting, secondsSetting } from '../model/settings.js';
import type { Session } from '../session/session.js';
import { publicGitUrl } from './address.js';
import { type GitRun, runGit } from './command.js';
import { failedAs, GitFailure } from './failures.js';
import { loginFor, mayPrompt } from './login.js';

/** The name under which git is told of the address, so that no address ever stands among its arguments. */
export const REMOTE = 'worldlock';

/** A folder is served by a git that we start, which can be told to send parts. */
const LOCAL_SERVER = 'git -c uploadpack.allowFilter=true -c uploadpack.allowAnySHA1InWant=true';
const TRUSTING = ' -c "safe.directory=$WORLDLOCK_TRUSTED" -c "safe.directory=$WORLDLOCK_TRUSTED/.git"';

function meterOf(session: Session): { bytes: number } {
  return session.memo('git bytes', () => ({ bytes: 0 }));
}

/** The bytes that git has downloaded since this was last asked. Packages share requests, so only the total is exact. */
export function takeDownloaded(session: Session): number {
  const meter = meterOf(session);
  const { bytes } = meter;
  meter.bytes = 0;
  return bytes;
}

/** A repository on a server or on this machine. */
export class Remote {
  readonly location: Location;
  /** For messages; it has no secrets. */
  readonly shown: string;
  readonly #session: Session;
  /** Set for an address that a repository names, and not the user. */
  readonly #isIndirect: boolean;

  constructor(session: Session, location: Location, isIndirect: boolean) {
    this.#session = session;
    this.location = location;
    this.#isIndirect = isIndirect;
    this.shown = location.kind === 'url' ? publicGitUrl(location.target) : shownPath(session.host, location.target);
  }

  /** Runs a command that contacts it. With a subject, the bytes that arrive are shown as a download. */
  async run(run: GitRun, subject?: string, totalBytes?: number): Promise<{ stdout: string; stderr: string }> {
    const session = this.#session;
    const { kind, target } = this.location;
    if (kind === 'url')
      session.assertOnline(this.shown, 'run it once without --offline, or name a mirror folder with --mirror');
    else if (!follow(target)) throw new GitFailure('there is no such folder');
    const login = loginFor(session, target);
    const trusted = kind === 'path' ? trustedRepository(session.host, target) : undefined;
    const config = [
      `remote.${REMOTE}.url=${target}`,
      'protocol.version=2',
      'http.lowSpeedLimit=1',
      `http.lowSpeedTime=${Math.ceil(secondsSetting(session.host, 'WORLDLOCK_TIMEOUT', 30))}`,
      ...(kind === 'path' ? [`remote.${REMOTE}.uploadpack=${LOCAL_SERVER}${trusted ? TRUSTING : ''} upload-pack`] : []),
      ...login.config,
      ...(run.config ?? []),
    ];
    const variables = {
      ...login.variables,
      ...(trusted && { WORLDLOCK_TRUSTED: trusted }),
      ...(this.#isIndirect && kind === 'url' && { GIT_PROTOCOL_FROM_USER: '0' }),
      ...run.variables,
    };
    const work = (advance: (bytes: number) => void): ReturnType<typeof runGit> =>
      this.#retrying({ ...run, config, variables }, advance);
    // Two questions on one terminal could not be told apart.
    const turn = mayPrompt(session) ? await session.memo('git prompts', () => new Gate(1)).enter() : undefined;
    try {
      return await (subject === undefined || kind === 'path'
        ? work(() => {})
        : withProgress(session.emit, { activity: 'download', subject, totalBytes }, work));
    } finally {
      turn?.end();
    }
  }

  async #retrying(run: GitRun, advance: (bytes: number) => void): ReturnType<typeof runGit> {
    const { host, emit, signal } = this.#session;
    const size = (): number =>
      sumOf(
        ['objects/pack', 'lfs'],
        (part) => measure(join(run.folder, part), (name) => !/\.(?:idx|rev|promisor)$/.test(name)).bytes,
      );
    let seen = size();
    const arrived = (): number => {
      const more = Math.max(0, size() - seen);
      seen += more;
      if (this.location.kind === 'url') meterOf(this.#session).bytes += more;
      if (more > 0) advance(more);
      return seen;
    };
    for (let failures = 0; ; failures++) {
      try {
        return await runGit(this.#session, { ...run, arrived });
      } catch (error) {
        if (!failedAs(error, 'passing') || failures >= countSetting(host, 'WORLDLOCK_RETRIES', 4)) throw error;
        if (failures === 0)
          emit({ type: 'note', message: `${this.shown}: ${messageOf(error).split('\n')[0]}; trying again` });
        await sleep(Math.min(15_000, 250 * 2 ** failures), undefined, { signal });
      } finally {
        arrived();
      }
    }
  }
}
