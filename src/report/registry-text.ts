import type { MirrorResult, PublishResult } from '../model/results.js';
import { formatBytes } from '../model/words.js';
import type { Line } from './style.js';
import { table, toned } from './style.js';

/** What `publish` did, for people. */
export function publishText({ name, title, version, platform, registry, added, archive, tree }: PublishResult): Line[] {
  const subject = `${title ?? name} ${version}${platform ? ` for ${platform}` : ''}`;
  return [
    added
      ? `Published ${subject} to ${registry} (${formatBytes(archive.size)}).`
      : `${registry} already has exactly this ${subject}.`,
    ['tree ', toned('bold', tree)],
  ];
}

/** What `mirror` did, for people. */
export function mirrorText({ packages, registry, environment, writtenBytes }: MirrorResult): Line[] {
  const added = packages.filter((one) => one.added);
  const rows = added.map((one) => [
    toned('green', '+'),
    one.label,
    one.title ?? one.name,
    one.version,
    one.platforms.join(', '),
    formatBytes(one.writtenBytes),
  ]);
  return [
    ...(added.length > 0 ? [...table(rows), ''] : []),
    `${registry} has ${packages.length === 1 ? 'the one build' : `all ${packages.length} builds`} of ${environment}. ${added.length > 0 ? `${formatBytes(writtenBytes)} written.` : 'Nothing was written.'}`,
  ];
}
