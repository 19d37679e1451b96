import { backend } from './backend/index.js';
import { bucket } from './bucket/index.js';
import { folder } from './folder/index.js';
import { fuel } from './fuel/index.js';
import { git } from './git/index.js';
import { gitHub } from './github/index.js';
import { huggingFace } from './huggingface/index.js';
import { registry } from './registry/index.js';
import type { SourceType } from './source-type.js';

/**
 * The types of source that worldlock comes with. A new one is a folder beside this file, and its name here. Those that
 * recognise any folder or any URL come last.
 */
export const BUILT_IN_SOURCE_TYPES: readonly SourceType[] = [
  gitHub,
  huggingFace,
  git,
  registry,
  folder,
  backend,
  bucket,
  fuel,
];
