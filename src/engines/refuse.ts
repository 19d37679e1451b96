import type { Place } from '../model/errors.js';
import { formatPlace, WorldlockError } from '../model/errors.js';
import type { Context } from '../model/host.js';
import type { Finding } from '../model/results.js';
import { count } from '../model/words.js';
import type { Findings } from './findings.js';

const MOST_SHOWN = 10;

function placeOf({ file, line, column }: Finding): Place {
  return { file, line: line ?? undefined, column: column ?? undefined };
}

function lines(findings: readonly Finding[]): string[] {
  const shown = findings.slice(0, MOST_SHOWN).map((one) => `${formatPlace(placeOf(one))}: ${one.message}`);
  return findings.length > MOST_SHOWN
    ? [...shown, `and ${findings.length - MOST_SHOWN} more; \`worldlock validate\` lists all`]
    : shown;
}

/** Refuses findings that hold an error, under a heading, and otherwise passes on the warnings. */
export function reportFindings({ emit }: Context, findings: Findings, heading: string, moreHint: string = ''): void {
  const errors = findings.all.filter(({ severity }) => severity === 'error');
  const [first] = errors;
  if (first) {
    const message = [`${heading}: ${count(errors.length, 'error')}`, ...lines(errors)].join('\n');
    throw new WorldlockError('package-invalid', message, {
      hint: first.hint + (first.hint.endsWith('?') || first.rule === 'name-encoding' ? '' : moreHint),
      place: placeOf(first),
    });
  }
  for (const message of lines(findings.all)) emit({ type: 'warning', message });
}
