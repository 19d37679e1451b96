import { homedir } from 'node:os';
import { NO_HOME } from '../model/errors.js';

/** This user's home folder. */
export function ownHome(): string {
  try {
    return homedir() || NO_HOME;
  } catch {
    return NO_HOME;
  }
}
