/** The job's log, summary and annotations. The runner reads commands from the log, so none may get into it as text. */

import { relative, resolve, sep } from 'node:path';
import * as core from '@actions/core';
import { follow } from '../disk/files.js';
import type { Place } from '../model/errors.js';
import type { WorldlockEvent } from '../model/events.js';
import { formatBytes, printable, printableLines } from '../model/words.js';
import { labelled } from '../report/error-text.js';
import type { Line } from '../report/style.js';
import { render } from '../report/style.js';

/** A summary over 1 MiB is rejected. */
export const LONGEST_SUMMARY = 1_000_000;
const MOST_ANNOTATIONS = 10;

/** The runner obeys `::` at the start of a line and `##[` anywhere. */
function inert(text: string): string {
  return text.replace(/^([\s\u0085]*):(?=:)/gm, '$1\\:').replaceAll('##[', '##\\[');
}

/** Writes lines to the log. */
export function log(lines: readonly Line[]): void {
  process.stdout.write(inert(render(lines, false)));
}

/** Writes a note, a warning or a finished download to the log. */
export function logEvent(event: WorldlockEvent): void {
  if (event.type === 'warning') core.warning(inert(printableLines(event.message)));
  else if (event.type !== 'progress') log(labelled('note', 'cyan', event.message));
  else if (event.finished === 'done' && event.activity === 'download')
    log([`Downloaded ${event.subject} (${formatBytes(event.bytes)})`]);
}

/** Marks errors, each on its line where that is in the repository, and fails the step. */
export function annotate(errors: readonly { readonly message: string; readonly place?: Place }[]): void {
  for (const { message, place } of errors.slice(0, MOST_ANNOTATIONS)) {
    const file =
      place &&
      relative(process.env.GITHUB_WORKSPACE ?? '.', resolve(place.file))
        .split(sep)
        .join('/');
    const where =
      file && !file.startsWith('..') && follow(place.file)
        ? { file: inert(printable(file)), startLine: place.line }
        : {};
    core.error(inert(printableLines(message)), { title: 'worldlock', ...where });
  }
  process.exitCode = 1;
}

/** Adds to the job's summary. */
export async function summarise(markdown: string): Promise<void> {
  if (process.env.GITHUB_STEP_SUMMARY) await core.summary.addRaw(markdown, true).write();
}
