import type { EditResult } from './lock.js';

/** One file of an installed package that is not as the lock has it. */
export interface LocalEdit {
  readonly label: string;
  readonly engine: string;
  readonly package: string;
  /** Inside the package. */
  readonly path: string;
  readonly change: 'added' | 'modified' | 'missing';
}

/** The result of `diff`. */
export interface DiffResult {
  readonly environment: string;
  readonly files: readonly (LocalEdit & {
    /** The sizes as locked and as installed; null where there is no file. */
    readonly from: number | null;
    readonly to: number | null;
    /** A unified diff; null for what is no text, or is too large. */
    readonly patch: string | null;
  })[];
}

/** The result of `save`. */
export interface SaveResult extends EditResult {
  /** Each with its file in the overlay. */
  readonly saved: readonly (LocalEdit & { readonly file: string })[];
}

/** The space that some files take. One with several names counts once. */
export interface Usage {
  readonly files: number;
  readonly bytes: number;
}

/** The result of `du`. A file that a root shares with the store counts in that root, and in the store's `shared`. */
export interface DuResult {
  readonly roots: readonly (Usage & { readonly path: string })[];
  /** The places of `run --at`. */
  readonly places: readonly (Usage & { readonly path: string })[];
  readonly kept: readonly (Usage & { readonly path: string })[];
  readonly store: Usage & { readonly path: string; readonly shared: Usage };
  readonly total: Usage;
  /** What `gc` would free. */
  readonly freeable: Usage;
}

/** The result of `record`. */
export interface RecordResult {
  readonly file: string;
  readonly fingerprint: string;
  readonly customisation: string | null;
}

/** What a command gave for each environment: its own result, or its error. */
export interface AllEnvsResult<Result> {
  readonly environments: readonly ({ readonly environment: string; readonly environmentFile: string } & (
    | (Result & { readonly error?: undefined })
    | { readonly error: { readonly code: string; readonly message: string; readonly hint: string } }
  ))[];
}
