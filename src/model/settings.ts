import { WorldlockError } from './errors.js';
import type { Host } from './host.js';
import { quote } from './words.js';

function numberSetting(host: Host, variable: string, fallback: number, form: RegExp, expected: string): number {
  const text = host.variables[variable]?.trim();
  if (!text) return fallback;
  if (form.test(text)) return Number(text);
  throw new WorldlockError('usage', `${variable} is ${quote(text)}, which is not ${expected}`, {
    hint: `set it to a number such as ${fallback}, or unset it`,
  });
}

/** A positive number of seconds from an environment variable. */
export function secondsSetting(host: Host, variable: string, fallback: number): number {
  return numberSetting(host, variable, fallback, /^(?=.*[1-9])\d{1,6}(?:\.\d+)?$/, 'a number of seconds');
}

/** A whole number from an environment variable. */
export function countSetting(host: Host, variable: string, fallback: number): number {
  return numberSetting(host, variable, fallback, /^\d{1,6}$/, 'a whole number');
}

/** Bytes a second, from text such as `500k`, `20M` or `1.5GB/s`. As in curl, a bare letter counts in 1024s. */
export function parseRate(text: string): number {
  const [, amount, letter = '', unit = ''] = /^\s*(\d+(?:\.\d+)?)\s*([kKmMgG]?)(iB|B|)(?:\/s)?\s*$/.exec(text) ?? [];
  const rate = Number(amount) * (unit === 'B' ? 1000 : 1024) ** ' kmg'.indexOf(letter.toLowerCase() || ' ');
  if (rate >= 1024) return rate;
  throw new WorldlockError('usage', `${quote(text)} is not a rate of at least 1k`, {
    hint: 'give bytes a second, such as 500k or 20M',
  });
}

/** A count that the user gave. */
export function wholeNumber(value: number | undefined, what: string, fallback: number, least: number): number {
  if (value === undefined || (Number.isSafeInteger(value) && value >= least)) return value ?? fallback;
  throw new WorldlockError('usage', `${what} must be a whole number, ${least} or more`, {
    hint: `the default is ${fallback}`,
  });
}
