import type { WorldlockError } from '../model/errors.js';
import { type Line, type Tone, toned } from './style.js';

/** A message of one or more lines after a word such as `warning`. */
export function labelled(word: string, tone: Tone, message: string): Line[] {
  const [first = '', ...rest] = message.split('\n');
  return [[toned(tone, `${word}:`), ` ${first}`], ...rest.map((line) => `  ${line}`)];
}

/** An error, for people. Only an unexpected one shows where in the code it arose. */
export function errorText(error: WorldlockError): Line[] {
  const stack =
    error.code === 'internal' && error.cause instanceof Error ? (error.cause.stack ?? '').split('\n').slice(1) : [];
  return [...labelled('error', 'red', error.message), ...stack, ...labelled('hint', 'cyan', error.hint)];
}

/** An error, for programs. */
export function errorJson({ code, message, hint, place }: WorldlockError): object {
  return { error: { code, message, hint, ...place } };
}
