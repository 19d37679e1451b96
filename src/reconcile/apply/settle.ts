import { inspect, unlessMissing } from '../../disk/files.js';
import { setMode, withExecutable } from '../../disk/modes.js';
import { markVerified, needsMark } from '../../disk/trust/verified.js';
import { isExecutable } from '../../store/place.js';
import type { KnownFolder } from '../observe/facts.js';
import type { Shipped } from '../observe/survey.js';

/** Marks as verified a file that was found intact and mends its executable bit, as far as this user may. */
export function settleFile(
  { entry, location, stats }: Shipped,
  executables: readonly string[],
  listedAt: number | undefined,
): void {
  // Another run may be switching this folder, when this one has nothing to do and holds no claim.
  if (entry.link !== undefined || inspect(location)?.mtimeMs !== stats.mtimeMs) return;
  unlessMissing(() => {
    if (needsMark(stats, entry, listedAt)) markVerified(location, entry);
    if (isExecutable(entry, executables) && (stats.mode & 0o100) === 0)
      setMode(location, withExecutable(stats.mode, true));
  });
}

/** The same for all intact files of an installed folder. */
export function settle({ survey }: KnownFolder, executables: readonly string[]): void {
  for (const file of survey.intact) settleFile(file, executables, survey.listedAt);
}
